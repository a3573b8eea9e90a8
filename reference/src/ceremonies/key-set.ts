import { equalBytes } from "@noble/curves/utils.js";
import { decode, u16, u32 } from "../encoding.js";
import { H } from "../hash.js";
import { ensure } from "../invalid.js";
import type { Point } from "./groups.js";
import { repeat } from "./lists.js";
import { lagrange } from "./polynomial.js";
import { readScheme, type Scheme } from "./schemes.js";

export interface KeySet {
  id: Uint8Array;
  epoch: number;
  k: number;
  n: number;
  /** The public key at 0, and each public share at its index. */
  Y: Point[];
}

export function makeKeySet(scheme: Scheme, epoch: number, k: number, Y: Point[]): KeySet {
  const points = Y.map((point) => point.toBytes());
  const id = H("key-set", scheme.name, u32(epoch), u16(k), ...points).next(16);
  return { id, epoch, k, n: Y.length - 1, Y };
}

export function decodeKeySet(scheme: Scheme, bytes: Uint8Array): KeySet {
  const group = scheme.keyGroup;
  return decode(bytes, (reader) => {
    ensure(reader.u8() === 1, "a key set of another version");
    ensure(reader.u8() === 1, "not a public-key-set");
    ensure(readScheme(reader) === scheme, "a key set of another scheme");
    const [id, epoch, k, n] = [reader.bytes(16), reader.u32(), reader.u16(), reader.u16()];
    ensure(1 <= k && k <= n, "k or n is out of range");
    const Y = repeat(n + 1, () => group.readPoint(reader));
    const keys = makeKeySet(scheme, epoch, k, Y);
    ensure(equalBytes(id, keys.id), "the id is not that of these keys");
    const firstK = repeat(k, (x) => x);
    ensure(
      Y.every((y, x) => x < k || group.sum(lagrange(group, firstK, x), Y.slice(0, k)).equals(y)),
      "the keys lie on no polynomial of degree below k",
    );
    return keys;
  });
}
