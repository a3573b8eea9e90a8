// The vectors of standard schemes, against noble's implementations of the standards.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ristretto255, ristretto255_oprf } from "@noble/curves/ed25519.js";
import { schnorr } from "@noble/curves/secp256k1.js";
import { bytesToHex as hex, hexToBytes as bytes } from "@noble/hashes/utils.js";

/** The key of three shares, and the cases that give a value. */
function load(suite) {
  const url = new URL(`../vectors/${suite}.json`, import.meta.url);
  const { cases } = JSON.parse(readFileSync(url, "utf8"));
  const results = cases.filter(({ output }) => output.value);
  assert.ok(results.length >= 2);
  const [{ input, output }] = cases;
  return { secret: bytes(input.coefficients[0]), key: bytes(output.public_key), results };
}

test("the oblivious PRF gives what one server with the whole key does", () => {
  const { secret, key, results } = load("oprf");
  const { voprf } = ristretto255_oprf;
  const { BASE, Fn } = ristretto255.Point;
  assert.deepEqual(BASE.multiply(Fn.fromBytes(secret)).toBytes(), key);
  for (const { input, output } of results) {
    const text = bytes(input.input);
    const { blind, blinded } = voprf.blind(text);
    const { evaluated, proof } = voprf.blindEvaluate(secret, key, blinded);
    assert.equal(hex(voprf.finalize(text, blind, evaluated, blinded, key, proof)), output.value);
  }
});

test("Taproot's signatures are BIP 340's", () => {
  const { key, results } = load("frost-secp256k1-tr");
  for (const { input, output } of results) {
    const verifies = (message) => schnorr.verify(bytes(output.value), bytes(message), key.slice(1));
    assert.deepEqual([verifies(input.message), verifies(`${input.message}00`)], [true, false]);
  }
});
