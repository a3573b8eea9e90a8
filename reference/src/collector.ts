import type { Point } from "./group.js";
import { unlessInvalid } from "./invalid.js";
import type { PublicKeySet } from "./key-set.js";
import { interpolate } from "./polynomial.js";
import { decodeShare, isGoodShare, type Topic } from "./share.js";

export interface Collected {
  /** `x·h`, or `null` if fewer than `k` indices have a valid share. */
  S: Point | null;
  /** The positions of the bad and the repeated shares. */
  bad: number[];
}

export function collect(keys: PublicKeySet, topic: Topic, arrivals: Uint8Array[]): Collected {
  const valid = new Map<number, Point>();
  const bad: number[] = [];
  for (const [position, bytes] of arrivals.entries()) {
    const share = unlessInvalid(() => decodeShare(keys.header.scheme, bytes));
    if (share && isGoodShare(keys, topic, share) && !valid.has(share.index))
      valid.set(share.index, share.point);
    else bad.push(position);
  }
  return { S: valid.size >= keys.k ? interpolate(valid, 0) : null, bad };
}
