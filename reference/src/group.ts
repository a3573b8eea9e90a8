import { ristretto255, ristretto255_hasher } from "@noble/curves/ed25519.js";
import { bytesToNumberLE } from "@noble/curves/utils.js";
import { utf8ToBytes } from "@noble/hashes/utils.js";

export type Point = InstanceType<typeof ristretto255.Point>;
export type RandomBytes = (count: number) => Uint8Array;

export const g: Point = ristretto255.Point.BASE;
export const identity: Point = ristretto255.Point.ZERO;
export const scalars = ristretto255.Point.Fn;

/** Unlike `multiply`, this accepts zero. */
export function times(scalar: bigint, point: Point): Point {
  return point.multiplyUnsafe(scalar);
}

export function reduce(bytes: Uint8Array): bigint {
  return scalars.create(bytesToNumberLE(bytes));
}

export function randomScalar(random: RandomBytes): bigint {
  return reduce(random(64));
}

export function hashToGroup(tag: string, message: Uint8Array): Point {
  return ristretto255_hasher.hashToCurve(message, { DST: utf8ToBytes(tag) });
}
