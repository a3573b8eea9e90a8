import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { bytesToHex as hex, hexToBytes as bytes } from "@noble/hashes/utils.js";
import * as quorate from "./dist/index.js";

const stored = (name) =>
  JSON.parse(readFileSync(new URL(`../fuzz/seeds/${name}`, import.meta.url)));

/** `rule` gives the entry and the tickets on a line, counted from 1. */
const rows = (length, rule) =>
  Array.from({ length }, (_, index) => {
    const [entry, tickets] = rule(index + 1);
    return { entry, tickets: BigInt(tickets) };
  });

function check(receipt, list, pick) {
  const places = quorate.drawnPlaces(receipt.id, list, pick, bytes(receipt.randomness));
  const drawn = places.map((place) => list.rows[place]);
  const names = drawn.map(({ entry }) => entry);
  assert.deepEqual(receipt, {
    ...receipt,
    version: 2,
    pick,
    count: list.rows.length,
    distinct: list.distinct,
    tickets: Number(quorate.totalTickets(list.rows)),
    list_root: hex(quorate.ticketsRoot(list)),
    places: places.map((place) => place + 1),
    winners: names.slice(0, pick),
    alternates: names.slice(pick),
    weights: drawn.map(({ tickets }) => Number(tickets)),
    proof: hex(quorate.ticketsProof(list, places)),
  });
}

test("a receipt with more winners than entries follows from its list", () => {
  const lines = rows(3, (line) => [`fern-${line}`, 3 * line + 1]);
  check(stored("receipt-tickets.json"), quorate.ticketList(lines, false, 0), 7);
});

test("a receipt with distinct winners and alternates follows from its list", () => {
  // The last three lines repeat the first three, and every eleventh has no tickets.
  const lines = rows(40, (line) => [`érable-${((line - 1) % 37) + 1}`, line ** 2 % 11]);
  check(stored("receipt-distinct.json"), quorate.ticketList(lines, true, 2), 4);
});
