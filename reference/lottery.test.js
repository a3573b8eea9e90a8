import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { bls12_381 } from "@noble/curves/bls12-381.js";
import { bytesToHex as hex, hexToBytes as bytes } from "@noble/hashes/utils.js";
import * as quorate from "./dist/index.js";

const stored = (name) =>
  JSON.parse(readFileSync(new URL(`../fuzz/seeds/${name}`, import.meta.url)));
const list = (word, length) => Array.from({ length }, (_, index) => `${word}-${index + 1}`);

test("the known answer of the coin crate", () => {
  const entries = list("entry", 1000);
  assert.equal(
    hex(quorate.listRoot(entries)),
    "47e59fde2af0d75d57acb8be4da570ab8128c4696e421988c66ba0c43f945fc7",
  );
  assert.deepEqual(
    quorate.winningPlaces("spring", entries, 5, new Uint8Array(32).fill(3)),
    [176, 203, 334, 239, 955],
  );
});

test("the stored receipt follows from its list, and the committee signed it", () => {
  const [group, receipt] = ["receipt-group.json", "receipt.json"].map(stored);
  const [entries, randomness] = [list("érable", receipt.count), bytes(receipt.randomness)];
  const places = quorate.winningPlaces(receipt.id, entries, receipt.pick, randomness);
  assert.equal(receipt.list_root, hex(quorate.listRoot(entries)));
  assert.deepEqual(
    receipt.places,
    places.map((place) => place + 1),
  );
  assert.deepEqual(
    receipt.winners,
    places.map((place) => entries[place]),
  );
  assert.equal(receipt.proof, hex(quorate.multiproof(entries, places)));

  const message = quorate.drawReplyMessage({
    chainHash: bytes(group.chain_hash),
    request: bytes(receipt.request),
    replyPosition: receipt.reply_position,
    position: receipt.position,
    randomness,
    terms: quorate.encodeTerms(receipt.id, entries, receipt.pick),
  });
  const { hash, verify } = bls12_381.shortSignatures;
  assert.ok(verify(bytes(receipt.signature), hash(message), bytes(group.reply_keys.public_key)));
});
