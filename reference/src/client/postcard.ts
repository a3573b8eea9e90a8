import { repeat } from "../ceremonies/lists.js";
import type { Reader } from "../encoding.js";
import { ensure, Invalid } from "../invalid.js";

export type Read<T> = (reader: Reader) => T;

export function encodeNumber(value: bigint): Uint8Array {
  const bytes: number[] = [];
  for (; value >= 128n; value >>= 7n) bytes.push(Number(value & 127n) | 128);
  return Uint8Array.of(...bytes, Number(value));
}

export function readNumber(reader: Reader): bigint {
  let value = 0n;
  for (let shift = 0n; shift < 64n; shift += 7n) {
    const byte = reader.u8();
    value |= BigInt(byte & 127) << shift;
    if (byte >= 128) continue;
    ensure(byte !== 0 || shift === 0n, "a number is not in its shortest form");
    ensure(value < 2n ** 64n, "a number is too large");
    return value;
  }
  throw new Invalid("a number is too long");
}

/** Positions, lengths and choices, which stay far below 2⁵³. */
export function readSmall(reader: Reader): number {
  const value = Number(readNumber(reader));
  ensure(Number.isSafeInteger(value), "a number is too large");
  return value;
}

export function readBytes(reader: Reader): Uint8Array {
  return reader.bytes(readSmall(reader));
}

export function readFlag(reader: Reader): boolean {
  const byte = reader.u8();
  ensure(byte <= 1, "a flag is neither 0 nor 1");
  return byte === 1;
}

export function readOption<T>(reader: Reader, read: Read<T>): T | null {
  return readFlag(reader) ? read(reader) : null;
}

export function readList<T>(reader: Reader, read: Read<T>): T[] {
  const length = readSmall(reader);
  // Every item takes a byte, so a false length is refused before anything is allocated.
  ensure(length <= reader.remaining, "too few bytes");
  return repeat(length, () => read(reader));
}

export function readChoice<T>(reader: Reader, choices: readonly T[]): T {
  const choice = choices[readSmall(reader)];
  ensure(choice !== undefined, "an unknown choice");
  return choice;
}
