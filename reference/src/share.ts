import { equalBytes } from "@noble/curves/utils.js";
import { decode, encode, u16 } from "./encoding.js";
import { g, type Point, scalars, times } from "./group.js";
import { H32, Hs } from "./hash.js";
import { encodeHeader, type Header, readHeader, sameHeader, type Scheme } from "./header.js";
import type { KeyShare, PublicKeySet } from "./key-set.js";

/** What the parties make shares of. */
export interface Topic {
  h: Point;
  context: Uint8Array;
  subject: Uint8Array;
}

export interface Share {
  header: Header;
  index: number;
  subject: Uint8Array;
  point: Point;
  proof: { A: Point; B: Point; z: bigint };
}

export function makeTopic(scheme: Scheme, h: Point, binding: Uint8Array): Topic {
  const context = H32("context", scheme, binding);
  return { h, context, subject: context.subarray(0, 8) };
}

export function makeShare(
  { header, index, publicShare, secret }: KeyShare,
  { h, context, subject }: Topic,
): Share {
  const point = times(secret, h);
  const s = Hs("dleq/nonce", context, u16(index), publicShare, point, secret);
  const A = times(s, g);
  const B = times(s, h);
  const c = Hs("dleq/challenge", context, u16(index), publicShare, point, A, B);
  const z = scalars.create(s + c * secret);
  return { header, index, subject, point, proof: { A, B, z } };
}

export function isGoodShare(
  keys: PublicKeySet,
  { h, context, subject }: Topic,
  share: Share,
): boolean {
  const publicShare = keys.publicShares[share.index - 1];
  if (!publicShare || !sameHeader(share.header, keys.header) || !equalBytes(share.subject, subject))
    return false;
  const { A, B, z } = share.proof;
  const c = Hs("dleq/challenge", context, u16(share.index), publicShare, share.point, A, B);
  return (
    times(z, g).equals(A.add(times(c, publicShare))) &&
    times(z, h).equals(B.add(times(c, share.point)))
  );
}

export function encodeShare({ header, index, subject, point, proof }: Share): Uint8Array {
  return encode(
    encodeHeader("share", header),
    u16(index),
    subject,
    point,
    proof.A,
    proof.B,
    proof.z,
  );
}

export function decodeShare(scheme: Scheme, bytes: Uint8Array): Share {
  return decode(bytes, (reader) => ({
    header: readHeader(reader, "share", scheme),
    index: reader.u16(),
    subject: reader.bytes(8),
    point: reader.point(),
    proof: { A: reader.point(), B: reader.point(), z: reader.scalar() },
  }));
}
