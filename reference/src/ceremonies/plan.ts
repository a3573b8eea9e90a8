import { decode, type Reader } from "../encoding.js";
import { H32 } from "../hash.js";
import { ensure } from "../invalid.js";
import { type Card, decodeCard } from "./card.js";
import type { Point } from "./groups.js";
import { decodeKeySet, type KeySet } from "./key-set.js";
import { at, isAscending, repeat } from "./lists.js";
import { readScheme, type Scheme } from "./schemes.js";

const LONGEST_LIST = 256;

export interface Party {
  index: number;
  card: Card;
  ek: Point;
}

export type Purpose =
  | { kind: "generate" }
  | { kind: "reshare"; present: KeySet }
  | { kind: "repair"; present: KeySet; lost: number };

export interface Plan {
  id: Uint8Array;
  scheme: Scheme;
  purpose: Purpose;
  k: number;
  /** Of the resulting key set. A repair may have fewer parties. */
  n: number;
  t: number;
  parties: Party[];
  dealers: Party[];
}

function readParties(reader: Reader, scheme: Scheme): Party[] {
  const count = reader.u16();
  ensure(count <= LONGEST_LIST, "too many parties or dealers");
  const parties = repeat(count, () => {
    const index = reader.u16();
    const card = decodeCard(reader.bytes(reader.u32()));
    const { group, ek } = at(card.keys, 0);
    ensure(
      card.keys.length === 1 && group === scheme.cipherGroup,
      "a card has another cipher group than the plan's",
    );
    return { index, card, ek };
  });
  ensure(isAscending(parties.map(({ index }) => index)), "the indices are out of order");
  return parties;
}

function ensureFeasible({ purpose, k, n, t, parties, dealers }: Plan): void {
  const areWithin = (list: Party[], last: number): boolean =>
    list.every(({ index }) => 1 <= index && index <= last);
  ensure(areWithin(parties, n), "a party's index is outside 1 to n");
  ensure(1 <= k && k <= parties.length - t && 2 * t < parties.length, "k or t is out of range");
  if (purpose.kind === "repair") {
    ensure(k === purpose.present.k && n === purpose.present.n, "a repair changes k or n");
    ensure(
      parties.some(({ index }) => index === purpose.lost),
      "the lost share has no party",
    );
    ensure(parties.length - 1 >= k, "too few helpers");
  } else {
    ensure(parties.length === n, "not one party to a share");
  }
  if (purpose.kind === "reshare") {
    ensure(areWithin(dealers, purpose.present.n), "a dealer holds no present share");
    ensure(dealers.length >= purpose.present.k, "too few dealers");
  }
}

export function decodePlan(bytes: Uint8Array): Plan {
  const plan = decode(bytes, (reader): Plan => {
    ensure(reader.u8() === 2, "a plan of another version");
    const scheme = readScheme(reader);
    reader.bytes(32); // The name's hash matters only through the id.
    const kind = (["generate", "reshare", "repair"] as const)[reader.u8()];
    ensure(kind !== undefined, "an unknown purpose");
    const lost = kind === "repair" ? reader.u16() : 0;
    const [k, n, t] = [reader.u16(), reader.u16(), reader.u16()];
    const parties = readParties(reader, scheme);
    const dealers = kind === "reshare" ? readParties(reader, scheme) : parties;
    const common = { id: H32("dkg/plan", bytes), scheme, k, n, t, parties, dealers };
    if (kind === "generate") return { ...common, purpose: { kind } };
    const present = decodeKeySet(scheme, reader.bytes(reader.u32()));
    return { ...common, purpose: kind === "repair" ? { kind, present, lost } : { kind, present } };
  });
  ensureFeasible(plan);
  return plan;
}
