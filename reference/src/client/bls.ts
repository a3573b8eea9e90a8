import { bls12_381 } from "@noble/curves/bls12-381.js";
import { equalBytes } from "@noble/curves/utils.js";
import { G1, type Point } from "../ceremonies/groups.js";
import { at } from "../ceremonies/lists.js";
import { lagrange } from "../ceremonies/polynomial.js";
import { decode, encode, u32, u8 } from "../encoding.js";
import { ensure, unlessInvalid } from "../invalid.js";
import type { Committee, KeyName } from "./committee.js";

const TAG = "BLS_SIG_BLS12381G1_XMD:SHA-256_SSWU_RO_NUL_";
const { hash, verify } = bls12_381.shortSignatures;

type Keys = Committee["keys"][KeyName];

function signs(signature: Point, message: Uint8Array, key: Point, tag: string): boolean {
  return verify(signature.toBytes(), hash(message, tag), key.toBytes());
}

export function isSignature(keys: Keys, message: Uint8Array, signature: Uint8Array): boolean {
  const point = unlessInvalid(() => decode(signature, (reader) => G1.readPoint(reader)));
  return point !== null && signs(point, message, at(keys.Y, 0), TAG);
}

function decodeShare(keys: Keys, bytes: Uint8Array): { index: number; point: Point } {
  const header = encode(u8(1), u8(3), u8(keys.code), keys.id, u32(keys.epoch));
  return decode(bytes, (reader) => {
    ensure(equalBytes(reader.bytes(header.length), header), "not a share of this key set");
    const index = reader.u16();
    ensure(1 <= index && index <= keys.n, "the index is outside 1 to n");
    // The subject only tells a mix-up from a forgery, and the pairing refuses both.
    reader.bytes(8);
    return { index, point: G1.readPoint(reader) };
  });
}

/** The signature, or `undefined` while fewer than `k` indices have a valid share. */
export function combine(
  keys: Keys,
  message: Uint8Array,
  shares: (Uint8Array | null)[],
  tag = TAG,
): Uint8Array | undefined {
  const decoded = shares.flatMap(
    (bytes) => (bytes && unlessInvalid(() => decodeShare(keys, bytes))) ?? [],
  );
  if (decoded.length < keys.k) return undefined;
  const valid = new Map<number, Point>();
  for (const { index, point } of decoded) {
    if (signs(point, message, at(keys.Y, index), tag)) valid.set(index, point);
  }
  if (valid.size < keys.k) return undefined;
  return G1.sum(lagrange(G1, [...valid.keys()], 0), [...valid.values()]).toBytes();
}
