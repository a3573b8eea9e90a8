// docs/draws.md, "Tickets". It starts from the whole list, so it builds what a verifier only climbs.

import { numberToBytesBE } from "@noble/curves/utils.js";
import { Draws } from "./draws.js";
import { encode, u32, u8 } from "./encoding.js";
import { H32 } from "./hash.js";
import { ensure } from "./invalid.js";

const MOST_TICKETS = 2n ** 53n - 1n;

const u64 = (value: number | bigint): Uint8Array => numberToBytesBE(value, 8);

export interface TicketRow {
  entry: string;
  tickets: bigint;
}

export interface TicketList {
  /** With no row of 0 tickets and, if `distinct`, no entry twice. */
  rows: TicketRow[];
  distinct: boolean;
  alternates: number;
}

interface TicketNode {
  hash: Uint8Array;
  tickets: bigint;
}

export function totalTickets(rows: TicketRow[]): bigint {
  return rows.reduce((sum, { tickets }) => sum + tickets, 0n);
}

function merged(rows: TicketRow[]): TicketRow[] {
  const sums = new Map<string, bigint>();
  for (const { entry, tickets } of rows) sums.set(entry, (sums.get(entry) ?? 0n) + tickets);
  return Array.from(sums, ([entry, tickets]) => ({ entry, tickets }));
}

export function ticketList(rows: TicketRow[], distinct: boolean, alternates: number): TicketList {
  const kept = rows.filter(({ tickets }) => tickets > 0n);
  ensure(totalTickets(kept) <= MOST_TICKETS, "too many tickets");
  return { rows: distinct ? merged(kept) : kept, distinct, alternates };
}

function encodeNode({ hash, tickets }: TicketNode): Uint8Array {
  return encode(hash, u64(tickets));
}

function join(left: TicketNode, right: TicketNode): TicketNode {
  const hash = H32("tickets-node", encodeNode(left), encodeNode(right));
  return { hash, tickets: left.tickets + right.tickets };
}

/** The tree's levels, from the leaves up. */
function levelsOf(rows: TicketRow[]): TicketNode[][] {
  let level = rows.map(({ entry, tickets }) => ({ hash: H32("tickets-entry", entry), tickets }));
  const levels = [level];
  while (level.length > 1) {
    const below = level;
    level = below.flatMap((left, index) => {
      if (index % 2 === 1) return [];
      const right = below[index + 1];
      return [right ? join(left, right) : left];
    });
    levels.push(level);
  }
  return levels;
}

export function ticketsRoot({ rows, distinct, alternates }: TicketList): Uint8Array {
  const top = levelsOf(rows).pop()?.[0];
  ensure(top !== undefined, "the list is empty");
  return H32("tickets", u64(rows.length), u8(distinct ? 1 : 0), u64(alternates), encodeNode(top));
}

export function encodeTicketTerms(id: string, list: TicketList, pick: number): Uint8Array {
  return encode(ticketsRoot(list), u32(Math.max(list.rows.length, pick)), u32(pick), id);
}

/** The winners' places and then the alternates', counted from 0. */
export function drawnPlaces(
  id: string,
  list: TicketList,
  pick: number,
  randomness: Uint8Array,
): number[] {
  const label = encode("quorate/v1/tickets", encodeTicketTerms(id, list, pick));
  const draws = new Draws(randomness, label);
  // An entry's tickets are neighbours, so it does not matter which of them has left.
  const left = list.rows.map((row) => ({ ...row }));
  return Array.from({ length: pick + list.alternates }, (): number => {
    let rank = draws.below(totalTickets(left));
    for (const [place, row] of left.entries()) {
      if (rank < row.tickets) {
        row.tickets = list.distinct ? 0n : row.tickets - 1n;
        return place;
      }
      rank -= row.tickets;
    }
    throw new Error("a rank is beyond the tickets left");
  });
}

export function ticketsProof({ rows }: TicketList, places: number[]): Uint8Array {
  const nodes = levelsOf(rows).flatMap((level, height) => {
    const known = new Set(places.map((place) => place >> height));
    return level.filter((_, index) => !known.has(index) && known.has(index ^ 1));
  });
  return encode(...nodes.map(encodeNode));
}
