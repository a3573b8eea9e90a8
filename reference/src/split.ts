// docs/schemes.md, "Splitting", and docs/formats.md, "Shares of a split secret".

import { bytesToNumberBE, equalBytes, numberToBytesBE } from "@noble/curves/utils.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { bodyDigest, decryptBody, encryptBody, endsInAWholeTag } from "./body.js";
import { decode, encode, type Field, u16, u32, u8 } from "./encoding.js";
import { type RandomBytes, randomScalar, scalars } from "./group.js";
import { H, H32 } from "./hash.js";
import { ensure, unlessInvalid } from "./invalid.js";

const KIND = 9;
const SCHEME = 12;
const UNUSED_RANDOM_BYTES = 16;
const MASK_BYTES = 8;
const FORMATS = {
  1: { domain: "split", hashBytes: 16, headerBytes: 23, sealBytes: 0 },
  2: { domain: "split2", hashBytes: 32, headerBytes: 10, sealBytes: 40 },
};

export type SplitFormat = keyof typeof FORMATS;

/** What all the shares of one split have in common. */
interface Split {
  format: SplitFormat;
  k: number;
  n: number;
  /** Empty in format 1. */
  seal: Uint8Array;
  body: Uint8Array;
}

export interface SplitShare extends Split {
  id: Uint8Array;
  index: number;
  scalar: bigint;
}

function hash(format: SplitFormat, name: string, ...fields: Field[]): Uint8Array {
  const { domain, hashBytes } = FORMATS[format];
  return H(`${domain}/${name}`, ...fields).next(hashBytes);
}

function bodyKey(format: SplitFormat, x: bigint): Uint8Array {
  return H32(`${FORMATS[format].domain}/key`, x);
}

function sealOf(x: bigint, length: bigint): Uint8Array {
  const { sealBytes } = FORMATS[2];
  return numberToBytesBE(bytesToNumberBE(H("split2/seal", x).next(sealBytes)) ^ length, sealBytes);
}

function idOf({ format, k, n, seal, body }: Split, root: Uint8Array): Uint8Array {
  const fields = [u16(k), u16(n), root, bodyDigest(body)];
  return hash(format, "id", ...fields, ...(format === 2 ? [seal] : []));
}

function headerOf(format: SplitFormat, id: Uint8Array): Uint8Array {
  return format === 2
    ? encode(u8(2), u8(KIND), id.subarray(0, 8))
    : encode(u8(1), u8(KIND), u8(SCHEME), id, u32(0));
}

function leafCount(n: number): number {
  let leaves = 1;
  while (leaves < n) leaves *= 2;
  return leaves;
}

/** Newton's formula: `f(at)` is the sum of `C(at, j)·Δʲf(0)`. */
function fromDifferences(differences: bigint[], at: number): bigint {
  let [sum, binomial] = [0n, 1n];
  for (const [j, difference] of differences.entries()) {
    sum += binomial * difference;
    binomial = (binomial * BigInt(at - j)) / BigInt(j + 1);
  }
  return scalars.create(sum);
}

function interpolateShares(shares: SplitShare[], at: number): bigint {
  let sum = 0n;
  for (const { index: i, scalar } of shares) {
    let term = scalar;
    for (const { index: j } of shares) {
      if (j === i) continue;
      const factor = scalars.div(scalars.create(BigInt(j - at)), scalars.create(BigInt(j - i)));
      term = scalars.mul(term, factor);
    }
    sum = scalars.add(sum, term);
  }
  return sum;
}

function padded(secret: Uint8Array, block: number): Uint8Array {
  const bytes = new Uint8Array(Math.max(1, Math.ceil(secret.length / block)) * block);
  bytes.set(secret);
  return bytes;
}

/** With no `block` the shares are in format 1, which has no padding. */
export function splitSecret(
  secret: Uint8Array,
  k: number,
  n: number,
  block: number | null,
  random: RandomBytes,
): { id: Uint8Array; shares: Uint8Array[] } {
  ensure(1 <= k && k <= n && n <= 65_535, "k or n is out of range");
  ensure(block === null || block >= 1, "the block is empty");
  const format = block === null ? 1 : 2;
  const x = randomScalar(random);
  random(UNUSED_RANDOM_BYTES);
  const differences = [x, ...Array.from({ length: k - 1 }, () => randomScalar(random))];
  const values = Array.from({ length: n }, (_, place) => fromDifferences(differences, place + 1));

  const seal = block === null ? new Uint8Array() : sealOf(x, BigInt(secret.length));
  const body = encryptBody(bodyKey(format, x), block === null ? secret : padded(secret, block));

  const firstLeaf = leafCount(n);
  const node = (m: number): Uint8Array => {
    if (m < firstLeaf) return hash(format, "node", u32(m), node(2 * m), node(2 * m + 1));
    const value = values[m - firstLeaf];
    if (value === undefined) return new Uint8Array(FORMATS[format].hashBytes);
    return hash(format, "leaf", u16(m - firstLeaf + 1), value);
  };
  const pathFrom = (m: number): Uint8Array[] => (m > 1 ? [node(m ^ 1), ...pathFrom(m >> 1)] : []);

  const id = idOf({ format, k, n, seal, body }, node(1));
  const start = encode(headerOf(format, id), u16(k), u16(n));
  const shares = values.map((value, place) =>
    encode(start, u16(place + 1), seal, ...pathFrom(firstLeaf + place), value, body),
  );
  return { id, shares };
}

/** It refuses a share that is not intact. */
export function decodeSplitShare(bytes: Uint8Array): SplitShare {
  const format = bytes[0];
  ensure(format === 1 || format === 2, "another version");
  const { hashBytes, headerBytes, sealBytes } = FORMATS[format];
  return decode(bytes, (reader) => {
    const header = reader.bytes(headerBytes);
    const [k, n, index] = [reader.u16(), reader.u16(), reader.u16()];
    ensure(1 <= k && k <= n && 1 <= index && index <= n, "k or the index is out of range");
    const seal = reader.bytes(sealBytes);
    const path = Array.from({ length: Math.log2(leafCount(n)) }, () => reader.bytes(hashBytes));
    const scalar = reader.scalar();
    const body = reader.bytes(reader.remaining);
    ensure(endsInAWholeTag(body), "the last chunk is too short");

    let m = leafCount(n) + index - 1;
    let node = hash(format, "leaf", u16(index), scalar);
    for (const partner of path) {
      const children = m % 2 === 0 ? [node, partner] : [partner, node];
      m >>= 1;
      node = hash(format, "node", u32(m), ...children);
    }
    const split: Split = { format, k, n, seal, body };
    const id = idOf(split, node);
    ensure(equalBytes(header, headerOf(format, id)), "the share is not intact");
    return { ...split, id, index, scalar };
  });
}

/** The shares must have one id, and distinct indices. */
function open(shares: SplitShare[]): Uint8Array {
  const [first] = shares;
  ensure(first !== undefined && shares.length >= first.k, "too few shares");
  const { format, k, seal, body } = first;
  const firstK = shares.slice(0, k);
  ensure(
    shares.slice(k).every(({ index, scalar }) => interpolateShares(firstK, index) === scalar),
    "the shares are not on one polynomial",
  );
  const x = interpolateShares(firstK, 0);
  const plain = decryptBody(bodyKey(format, x), body);
  if (format === 1) return plain;

  const length = bytesToNumberBE(seal) ^ bytesToNumberBE(sealOf(x, 0n));
  ensure(length < 256n ** BigInt(MASK_BYTES), "the key does not give the seal");
  ensure(length <= plain.length, "the secret is longer than the body");
  return plain.subarray(0, Number(length));
}

/** The id with the most distinct intact shares, or `null` if it has a rival. */
function leadingId(intact: SplitShare[]): Uint8Array | null {
  const splits = new Map<string, { id: Uint8Array; k: number; indices: Set<number> }>();
  for (const { id, k, index } of intact) {
    const split = splits.get(bytesToHex(id)) ?? { id, k, indices: new Set<number>() };
    split.indices.add(index);
    splits.set(bytesToHex(id), split);
  }
  const [leader, ...others] = [...splits.values()].sort((a, b) => b.indices.size - a.indices.size);
  if (!leader) return null;
  const hasRival = others.some(
    ({ k, indices }) =>
      indices.size === leader.indices.size ||
      (indices.size >= k && leader.indices.size >= leader.k),
  );
  return hasRival ? null : leader.id;
}

export interface Recovered {
  /** `null` if the shares do not open. */
  secret: Uint8Array | null;
  /** The positions of the damaged, the repeated and, once an id is chosen, the foreign shares. */
  bad: number[];
}

export function recoverSecret(arrivals: Uint8Array[], expectedId?: Uint8Array): Recovered {
  const shares = arrivals.map((bytes) => unlessInvalid(() => decodeSplitShare(bytes)));
  const id = expectedId ?? leadingId(shares.filter((share) => share !== null));
  const counted = new Map<number, SplitShare>();
  const bad: number[] = [];
  for (const [position, share] of shares.entries()) {
    if (share && !id) continue;
    if (share && id && equalBytes(share.id, id) && !counted.has(share.index))
      counted.set(share.index, share);
    else bad.push(position);
  }
  return { secret: unlessInvalid(() => open([...counted.values()])), bad };
}
