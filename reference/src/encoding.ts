import { ristretto255 } from "@noble/curves/ed25519.js";
import { bytesToNumberBE, bytesToNumberLE, numberToBytesBE } from "@noble/curves/utils.js";
import { concatBytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { type Point, scalars } from "./group.js";
import { ensure, Invalid } from "./invalid.js";

/** A `bigint` is a scalar. Other numbers go through `u8`, `u16` or `u32`. */
export type Field = Uint8Array | string | bigint | Point;

export const u8 = (value: number): Uint8Array => numberToBytesBE(value, 1);
export const u16 = (value: number): Uint8Array => numberToBytesBE(value, 2);
export const u32 = (value: number): Uint8Array => numberToBytesBE(value, 4);

export function encodeField(field: Field): Uint8Array {
  if (field instanceof Uint8Array) return field;
  if (typeof field === "string") return utf8ToBytes(field);
  if (typeof field === "bigint") return scalars.toBytes(field);
  return field.toBytes();
}

export function encode(...fields: Field[]): Uint8Array {
  return concatBytes(...fields.map(encodeField));
}

export class Reader {
  constructor(private unread: Uint8Array) {}

  get remaining(): number {
    return this.unread.length;
  }

  bytes(count: number): Uint8Array {
    ensure(0 <= count && count <= this.remaining, "too few bytes");
    const taken = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(count);
    return taken;
  }

  u8(): number {
    return Number(bytesToNumberBE(this.bytes(1)));
  }

  u16(): number {
    return Number(bytesToNumberBE(this.bytes(2)));
  }

  u32(): number {
    return Number(bytesToNumberBE(this.bytes(4)));
  }

  scalar(): bigint {
    const scalar = bytesToNumberLE(this.bytes(32));
    ensure(scalar < scalars.ORDER, "a scalar is not below the group order");
    return scalar;
  }

  pointOrIdentity(): Point {
    const bytes = this.bytes(32);
    try {
      return ristretto255.Point.fromBytes(bytes);
    } catch (cause) {
      throw new Invalid("not the canonical encoding of a point", { cause });
    }
  }

  point(): Point {
    const point = this.pointOrIdentity();
    ensure(!point.is0(), "a point is the identity");
    return point;
  }
}

export function decode<T>(bytes: Uint8Array, read: (reader: Reader) => T): T {
  const reader = new Reader(bytes);
  const value = read(reader);
  ensure(reader.remaining === 0, "bytes follow the last field");
  return value;
}
