import { numberToBytesBE } from "@noble/curves/utils.js";
import { blake3 } from "@noble/hashes/blake3.js";
import { encode, type Field } from "../encoding.js";

export const u64 = (value: number | bigint): Uint8Array => numberToBytesBE(value, 8);

export function padded(text: string, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  bytes.set(encode(text));
  return bytes;
}

export function K(key: string, ...parts: Field[]): Uint8Array {
  return blake3(encode(...parts), { key: padded(key, 32) });
}

/** Not the `H` of ../hash.ts: the parts are joined with no lengths. */
export function H(name: string, ...parts: Field[]): Uint8Array {
  return K(`quorate/v1/node/${name}`, ...parts);
}
