// docs/draws.md. It starts from the whole list, so it builds what a verifier only climbs.

import { numberToBytesBE } from "@noble/curves/utils.js";
import { Draws } from "./draws.js";
import { encode, u32, u8 } from "./encoding.js";
import { H32 } from "./hash.js";
import { ensure } from "./invalid.js";

const u64 = (value: number): Uint8Array => numberToBytesBE(value, 8);

function at<T>(items: T[], index: number): T {
  const item = items[index];
  ensure(item !== undefined, "the list is too short");
  return item;
}

/** The tree's levels, from the leaves up. */
function levelsOf(entries: string[]): Uint8Array[][] {
  let level = entries.map((entry) => H32("list-entry", entry));
  const levels = [level];
  while (level.length > 1) {
    const below = level;
    level = below.flatMap((left, index) => {
      if (index % 2 === 1) return [];
      const right = below[index + 1];
      return [right ? H32("list-node", left, right) : left];
    });
    levels.push(level);
  }
  return levels;
}

export function listRoot(entries: string[]): Uint8Array {
  return H32("list", u32(entries.length), at(levelsOf(entries).pop() ?? [], 0));
}

export function encodeTerms(id: string, entries: string[], pick: number): Uint8Array {
  return encode(listRoot(entries), u32(entries.length), u32(pick), id);
}

/** Counted from 0. */
export function winningPlaces(
  id: string,
  entries: string[],
  pick: number,
  randomness: Uint8Array,
): number[] {
  const label = encode("quorate/v1/lottery", encodeTerms(id, entries, pick));
  return new Draws(randomness, label).sample(pick, BigInt(entries.length)).map(Number);
}

export function multiproof(entries: string[], places: number[]): Uint8Array {
  const nodes = levelsOf(entries).flatMap((level, height) => {
    const known = new Set(places.map((place) => place >> height));
    return level.filter((_, index) => !known.has(index) && known.has(index ^ 1));
  });
  return encode(...nodes);
}

export interface DrawReply {
  chainHash: Uint8Array;
  request: Uint8Array;
  replyPosition: number;
  position: number;
  randomness: Uint8Array;
  terms: Uint8Array;
}

export function drawReplyMessage(reply: DrawReply): Uint8Array {
  const outcome = encode(u64(reply.position), reply.randomness, reply.terms);
  const { chainHash, request, replyPosition } = reply;
  return encode("quorate/v1/reply", chainHash, request, u64(replyPosition), u8(1), outcome);
}
