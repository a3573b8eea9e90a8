// Keys, shares and lists that come from other software, or from people.

import assert from "node:assert/strict";
import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { bls12_381 } from "@noble/curves/bls12-381.js";

import { api, root } from "./installed.js";

const { bls, deal, encryption, KeyShare, previewDraw, PublicKeySet, secret, timelock } = api;
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const text = (bytes) => Buffer.from(bytes).toString();
const fails = (promise, code) => assert.rejects(promise, { name: "QuorateError", code });
const stored = (name) => readFileSync(join(root, "crates/quorate-cli/tests/cases", name));

test("noble's shares of 5 + 7x are adopted, and its partial signatures combine", async () => {
  const noble = bls12_381.longSignatures;
  const key = (value) => new Uint8Array(32).fill(value, 31);
  const publicKey = (value) => noble.getPublicKey(key(value)).toBytes();
  const sign = (value, message = "m") =>
    noble.sign(noble.hash(Buffer.from(message)), key(value)).toBytes();
  const adopt = (published, k = 2) => PublicKeySet.adopt("bls-g2", k, 3, published);

  const keySet = await adopt({ commitments: [5, 7].map(publicKey) });
  assert.equal((await adopt({ publicShares: [12, 19, 26].map(publicKey) })).id, keySet.id);
  assert.equal(
    (await adopt({ publicShares: [26, 12].map(publicKey), indices: [3, 1] })).id,
    keySet.id,
  );
  await assert.rejects(
    adopt({ publicShares: [12, 19, 26].map(publicKey) }, 3),
    /degree is too low/,
  );
  await fails(adopt({}), "invalid-argument");
  const own = await KeyShare.adopt(keySet, key(19));
  assert.deepEqual([own.index, (await bls.share(own, "m")).point], [2, hex(sign(19))]);

  const third = Uint8Array.of(0, 2, ...sign(26));
  const partials = [
    third,
    hex(third),
    { index: 2, signature: sign(19, "x") },
    null,
    { index: 1, signature: `0x${hex(sign(12))}` },
  ];
  const { value, rejected } = await bls.combinePartials(keySet, "m", partials, { audit: true });
  assert.equal(hex(value), hex(sign(5)));
  assert.deepEqual(
    rejected.map(({ position, fault }) => [position, fault]),
    [
      [1, false],
      [2, true],
      [3, true],
    ],
  );
});

test("an Ed25519 seed gives Node's public key", async () => {
  const { privateKey } = generateKeyPairSync("ed25519");
  const seed = Buffer.from(privateKey.export({ format: "jwk" }).d, "base64url");
  const expectPublicKey = Buffer.from(
    createPublicKey(privateKey).export({ format: "jwk" }).x,
    "base64url",
  );
  const { keySet } = await deal("frost-ed25519", 2, 3, { seed, expectPublicKey });
  assert.equal(hex(keySet.publicKey.toBytes()), hex(expectPublicKey));
  await fails(deal("frost-ed25519", 2, 3, { expectPublicKey }), "wrong-key");
  await fails(deal("coin", 2, 3, { seed }), "invalid-argument");
});

test("a share is given only for the expected label", async () => {
  const { keySet, keyShares } = await deal("tdh2", 1, 1);
  const ciphertext = await encryption.encrypt(keySet, "bid", { label: "7" });
  const share = (options) => encryption.share(keyShares[0], ciphertext, options);
  assert.deepEqual(await share({ label: "7" }), await share());
  await fails(share({ label: "8" }), "wrong-label");
  await fails(share({ label: undefined }), "invalid-argument");
});

test("splits are found among other text, and a rival is refused", async () => {
  const { value, id, k, n } = await secret.combine([`Hello,\n${stored("two-shares.txt")}Dad`]);
  assert.deepEqual(
    [text(value), id, k, n],
    ["correct horse", "5b6564f4923aae0dc98fc9e564ebf1c5", 2, 3],
  );
  const forged = await secret.split("forged", 3, 3, { pad: 64 });
  const all = [stored("two-shares.txt"), ...forged.shares];
  await fails(secret.combine(all), "ambiguous-shares");
  assert.equal(text((await secret.combine(all, { id: forged.id })).value), "forged");
  await fails(secret.split("", 1, 1), "invalid-argument");
  assert.equal((await secret.split("", 1, 1, { allowEmpty: true })).id.length, 64);

  const mail = `Content-Transfer-Encoding: base64\n\n${stored("armor-signoff.age").toString("base64")}`;
  assert.equal((await timelock.inspect(mail)).round, 1);
});

test("a list is previewed, and a misread file refused", async () => {
  const entries = stored("weights.csv");
  await assert.rejects(previewDraw({ pick: 2, entries }), /looks like a table/);
  assert.equal((await previewDraw({ pick: 2, entries, skipHeader: true, weights: 2 })).tickets, 8);
  const report = await previewDraw({
    pick: 1,
    entries: ["ash", "Ash", "ash"],
    weights: [1, 2, 3],
    distinct: true,
  });
  assert.deepEqual(report, {
    entries: 2,
    tickets: 6,
    repeats: ["ash"],
    lookalikes: [["ash", "Ash"]],
    warnings: [],
  });
  await fails(previewDraw({ pick: 1, entries: ["ash"], alternates: 1 }), "invalid-argument");
  await fails(previewDraw({ pick: 1, entries: ["ash"], weights: [1, 2] }), "malformed");
});
