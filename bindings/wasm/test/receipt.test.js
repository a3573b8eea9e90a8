import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { api, root } from "./installed.js";

const { deal, QuorateError, verifyReceipt } = api;
const texts = ["receipt-group.json", "receipt.json"].map((name) =>
  readFileSync(join(root, "fuzz/seeds", name), "utf8"),
);
const [group, receipt] = texts.map((text) => JSON.parse(text));
const fails = (promise, code) =>
  assert.rejects(promise, (error) => error instanceof QuorateError && error.code === code);

test("a receipt verifies as an object, as text and as a file from Windows", async () => {
  const saved = texts.map((text) =>
    Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"),
  );
  for (const files of [[group, receipt], texts, saved]) {
    assert.deepEqual(await verifyReceipt(...files), {
      id: "spring",
      winners: receipt.winners,
      position: 7,
      randomness: new Uint8Array(32).fill(3),
    });
  }
});

test("a changed receipt is refused", async () => {
  const other = "ab".repeat(32);
  for (const change of [
    { id: "autumn" },
    { winners: receipt.winners.toReversed() },
    { winners: receipt.winners.with(0, "fern") },
    { winners: receipt.winners.slice(1) },
    { places: receipt.places.toReversed() },
    { pick: 2 },
    { count: 38 },
    { list_root: other },
    { randomness: other },
    { position: 8 },
    { request: other },
    { reply_position: 10 },
    { signature: other },
    { proof: receipt.proof + other },
    { note: "fern won too" },
  ]) {
    await fails(verifyReceipt(group, { ...receipt, ...change }), "invalid-receipt");
  }
  await fails(verifyReceipt(group, { ...receipt, chain_hash: other }), "wrong-key");
});

test("another committee, and what is no receipt, are refused", async () => {
  const { keySet } = await deal("bls-g1", 2, 4);
  await fails(verifyReceipt({ ...group, reply_keys: keySet }, receipt), "invalid-receipt");
  await fails(verifyReceipt(receipt, group), "malformed");
  await fails(verifyReceipt(group), "invalid-argument");
});
