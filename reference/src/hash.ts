import { numberToBytesBE } from "@noble/curves/utils.js";
import { shake256 } from "@noble/hashes/sha3.js";
import { encodeField, type Field } from "./encoding.js";
import { reduce } from "./group.js";

export interface Stream {
  next(count: number): Uint8Array;
}

export function H(domain: string, ...fields: Field[]): Stream {
  const shake = shake256.create();
  for (const bytes of [`quorate/v1/${domain}`, ...fields].map(encodeField)) {
    shake.update(numberToBytesBE(bytes.length, 8)).update(bytes);
  }
  return { next: (count) => shake.xof(count) };
}

export function H32(domain: string, ...fields: Field[]): Uint8Array {
  return H(domain, ...fields).next(32);
}

export function Hs(domain: string, ...fields: Field[]): bigint {
  return reduce(H(domain, ...fields).next(64));
}
