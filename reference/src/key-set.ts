import { equalBytes } from "@noble/curves/utils.js";
import { decode, encode, u16, u32 } from "./encoding.js";
import { g, type Point, times } from "./group.js";
import { H } from "./hash.js";
import { encodeHeader, type Header, readHeader, type Scheme } from "./header.js";
import { ensure } from "./invalid.js";
import { evaluate, hasDegreeBelow } from "./polynomial.js";

export interface PublicKeySet {
  header: Header;
  k: number;
  publicKey: Point;
  publicShares: Point[];
}

export interface KeyShare {
  header: Header;
  k: number;
  n: number;
  index: number;
  publicKey: Point;
  publicShare: Point;
  secret: bigint;
}

export function keySetId(
  scheme: Scheme,
  epoch: number,
  k: number,
  publicKey: Point,
  publicShares: Point[],
): Uint8Array {
  return H("key-set", scheme, u32(epoch), u16(k), publicKey, ...publicShares).next(16);
}

function ensureThreshold(k: number, n: number): void {
  ensure(1 <= k && k <= n && n <= 65_535, "k or n is out of range");
}

export function deal(
  scheme: Scheme,
  coefficients: bigint[],
  n: number,
): { keys: PublicKeySet; keyShares: KeyShare[] } {
  const k = coefficients.length;
  ensureThreshold(k, n);
  const publicKey = times(evaluate(coefficients, 0), g);
  const parties = Array.from({ length: n }, (_, position) => {
    const index = position + 1;
    const secret = evaluate(coefficients, index);
    return { index, secret, publicShare: times(secret, g) };
  });
  const publicShares = parties.map((party) => party.publicShare);
  const header = { scheme, keySet: keySetId(scheme, 0, k, publicKey, publicShares), epoch: 0 };
  return {
    keys: { header, k, publicKey, publicShares },
    keyShares: parties.map((party) => ({ header, k, n, publicKey, ...party })),
  };
}

export function encodePublicKeySet({
  header,
  k,
  publicKey,
  publicShares,
}: PublicKeySet): Uint8Array {
  return encode(
    encodeHeader("public-key-set", header),
    u16(k),
    u16(publicShares.length),
    publicKey,
    ...publicShares,
  );
}

export function decodePublicKeySet(scheme: Scheme, bytes: Uint8Array): PublicKeySet {
  return decode(bytes, (reader) => {
    const header = readHeader(reader, "public-key-set", scheme);
    const [k, n] = [reader.u16(), reader.u16()];
    ensureThreshold(k, n);
    const publicKey = reader.point();
    const publicShares = Array.from({ length: n }, () => reader.point());
    const id = keySetId(scheme, header.epoch, k, publicKey, publicShares);
    ensure(equalBytes(header.keySet, id), "the id is not that of these keys");
    ensure(
      hasDegreeBelow(k, [publicKey, ...publicShares]),
      "the keys lie on no polynomial of degree below k",
    );
    return { header, k, publicKey, publicShares };
  });
}

export function encodeKeyShare({
  header,
  k,
  n,
  index,
  publicKey,
  publicShare,
  secret,
}: KeyShare): Uint8Array {
  return encode(
    encodeHeader("key-share", header),
    u16(k),
    u16(n),
    u16(index),
    publicKey,
    publicShare,
    secret,
  );
}

export function decodeKeyShare(scheme: Scheme, bytes: Uint8Array): KeyShare {
  return decode(bytes, (reader) => {
    const header = readHeader(reader, "key-share", scheme);
    const [k, n, index] = [reader.u16(), reader.u16(), reader.u16()];
    ensureThreshold(k, n);
    ensure(1 <= index && index <= n, "the index is outside 1 to n");
    const [publicKey, publicShare, secret] = [reader.point(), reader.point(), reader.scalar()];
    ensure(times(secret, g).equals(publicShare), "the secret does not match the public share");
    return { header, k, n, index, publicKey, publicShare, secret };
  });
}
