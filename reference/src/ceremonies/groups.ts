import { type CurvePoint, type CurvePointCons, pippenger } from "@noble/curves/abstract/curve.js";
import type { IField } from "@noble/curves/abstract/modular.js";
import { bls12_381 } from "@noble/curves/bls12-381.js";
import { ed25519, ristretto255 } from "@noble/curves/ed25519.js";
import { p256 } from "@noble/curves/nist.js";
import { secp256k1 } from "@noble/curves/secp256k1.js";
import { bytesToNumberBE, bytesToNumberLE, equalBytes } from "@noble/curves/utils.js";
import type { Field, Reader } from "../encoding.js";
import { H } from "../hash.js";
import { ensure, Invalid } from "../invalid.js";
import { at, repeat } from "./lists.js";

// The coordinates differ from curve to curve, and a type alias cannot name itself.
// eslint-disable-next-line @typescript-eslint/no-explicit-any, @typescript-eslint/no-empty-object-type
export interface Point extends CurvePoint<any, Point> {}

/** Below this many terms, Pippenger's buckets cost more than they save. */
const MANY_TERMS = 8;

export class Group {
  readonly generator: Point;
  readonly scalars: IField<bigint>;

  constructor(
    private readonly curve: CurvePointCons<Point>,
    readonly pointLength: number,
    private readonly toNumber: (bytes: Uint8Array) => bigint,
  ) {
    this.generator = curve.BASE;
    this.scalars = curve.Fn;
  }

  readScalar(reader: Reader): bigint {
    const scalar = this.toNumber(reader.bytes(32));
    ensure(scalar < this.scalars.ORDER, "a scalar is not below the group order");
    return scalar;
  }

  readPointOrIdentity(reader: Reader): Point {
    const bytes = reader.bytes(this.pointLength);
    let point: Point;
    try {
      point = this.curve.fromBytes(bytes);
    } catch (cause) {
      throw new Invalid("not the encoding of a point", { cause });
    }
    ensure(point.isTorsionFree(), "a point is outside the prime-order subgroup");
    ensure(equalBytes(point.toBytes(), bytes), "not the canonical encoding of a point");
    return point;
  }

  readPoint(reader: Reader): Point {
    const point = this.readPointOrIdentity(reader);
    ensure(!point.is0(), "a point is the identity");
    return point;
  }

  /** Little-endian in every group, even those that encode their scalars big-endian. */
  Hs(domain: string, ...fields: Field[]): bigint {
    return this.scalars.create(bytesToNumberLE(H(domain, ...fields).next(64)));
  }

  /** `x^from` and the powers after it, `count` in all. */
  powers(x: bigint, from: number, count: number): bigint[] {
    return repeat(count, (position) => this.scalars.pow(x, BigInt(from + position)));
  }

  /** Unlike `multiply`, this accepts any integer. */
  times(scalar: bigint, point: Point): Point {
    return point.multiplyUnsafe(this.scalars.create(scalar));
  }

  /** `Σ weights[i]·points[i]`. */
  sum(weights: bigint[], points: Point[]): Point {
    if (weights.length !== points.length) throw new RangeError("not one weight to a point");
    const reduced = weights.map((weight) => this.scalars.create(weight));
    if (points.length >= MANY_TERMS) return pippenger(this.curve, points, reduced);
    return points.reduce(
      (sum, point, i) => sum.add(this.times(at(reduced, i), point)),
      this.curve.ZERO,
    );
  }
}

export const RISTRETTO255 = new Group(ristretto255.Point, 32, bytesToNumberLE);
export const ED25519 = new Group(ed25519.Point, 32, bytesToNumberLE);
export const G1 = new Group(bls12_381.G1.Point, 48, bytesToNumberBE);
export const G2 = new Group(bls12_381.G2.Point, 96, bytesToNumberBE);
const SECP256K1 = new Group(secp256k1.Point, 33, bytesToNumberBE);
const P256 = new Group(p256.Point, 33, bytesToNumberBE);

/** By their codes. */
export const CIPHER_GROUPS = [RISTRETTO255, G1, SECP256K1, P256];
