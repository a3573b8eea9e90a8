import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { bls12_381 } from "@noble/curves/bls12-381.js";

import { quorate, scratch, startCommittee } from "../../../interop/committee.js";
import { deploy, FALSE, hex, TRUE, unhex } from "./evm.js";

const [prague, osaka] = await Promise.all(["prague", "osaka"].map((fork) => deploy(fork)));
const { G1, fields, shortSignatures: noble } = bls12_381;
const exportKey = (file, ...more) =>
  unhex(quorate(["export", "--public", file, "--format", "evm", ...more]).toString());
const field = (number) => unhex(number.toString(16).padStart(96, "0"));
const uncompressed = (signature) => G1.Point.fromBytes(signature).toBytes(false);
const flagged = (bytes, flip) => Buffer.from([bytes[0] ^ flip, ...bytes.subarray(1)]);

/** A key that the program deals, and noble's signatures under it. */
function signer(t) {
  const [directory, secret] = [scratch(t), Buffer.alloc(32, 7)];
  writeFileSync(join(directory, "secret"), hex(secret));
  const options = ["--secret-file", join(directory, "secret"), "--out", join(directory, "keys")];
  quorate(["deal", "--scheme", "bls-g1", "-k", "1", "-n", "1", ...options]);
  const sign = (message) => noble.sign(noble.hash(Buffer.from(message)), secret);
  return { key: exportKey(join(directory, "keys/public.json")), sign };
}

test("live rounds and coins verify, within their gas", async (t) => {
  const committee = await startCommittee(t);
  const key = exportKey(committee.groupFile);
  const round = await (await fetch(`${committee.url(1)}/public/latest`)).json();
  const signature = unhex(round.signature);

  const file = join(committee.directory, "coin.json");
  quorate(["coin", "request", ...committee.asClient, "--name", "jeu é", "--out", file]);
  const coin = JSON.parse(readFileSync(file, "utf8"));
  const replyKey = exportKey(committee.groupFile, "--key", "reply");
  const ofCoin = (name) => [
    replyKey,
    unhex(coin.chain_hash),
    unhex(coin.client),
    name,
    unhex(coin.signature),
  ];

  for (const [fork, call] of Object.entries({ prague, osaka })) {
    for (const [what, value, result] of [
      ["a round", round.randomness, await call("ofRound", [key, round.round, signature])],
      [
        "uncompressed",
        round.randomness,
        await call("ofRound", [key, round.round, uncompressed(signature)]),
      ],
      ["a coin", coin.value, await call("ofCoin", ofCoin(coin.name))],
    ]) {
      t.diagnostic(`${fork}, ${what}: ${result.gas} gas`);
      assert.equal(result.output, value);
      // EIP-7883 makes the square root cost 27,000.
      const takesRoot = fork === "osaka" && what !== "uncompressed";
      assert.ok(result.gas <= (takesRoot ? 151_500 : 150_000), `${fork}, ${what}: ${result.gas}`);
    }
  }
  for (const result of [
    await prague("ofRound", [key, round.round + 1, signature]),
    await prague("ofRound", [replyKey, round.round, signature]),
    await prague("ofCoin", ofCoin("jeu e")),
  ]) {
    assert.equal(result.output, "InvalidSignature");
  }
});

test("bls-g1 signatures verify, of either sign and however it is compiled", async (t) => {
  const { key, sign } = signer(t);
  const builds = [
    prague,
    await deploy("prague", {}),
    await deploy("prague", { viaIR: true, optimizer: { enabled: true } }),
  ];
  const signs = new Set();
  for (const [place, length] of [0, 1, 31, 32, 33, 1000].entries()) {
    const [call, message] = [builds[place % 3], "m".repeat(length)];
    const signature = sign(message).toBytes();
    signs.add(signature[0] & 0x20);
    assert.equal((await call("verify", [key, message, signature])).output, TRUE);
    assert.equal(
      (await call("decompress", [signature])).output.slice(128),
      hex(uncompressed(signature)),
    );
    assert.equal((await call("verify", [key, `${message}.`, signature])).output, FALSE);
  }
  assert.equal(signs.size, 2);
});

test("no other encoding or point passes, so a round has one value", async (t) => {
  const { key, sign } = signer(t);
  const p = fields.Fp.ORDER;
  let message = "";
  // So that x + p still fits under the flags.
  while (sign(message).x + p >= 2n ** 381n) message += "m";
  const point = sign(message);
  const [short, long] = [point.toBytes(), point.toBytes(false)];
  const cube = (x) => fields.Fp.create(x ** 3n + 4n);
  const onCurve = (x) => fields.Fp.pow(cube(x), (p - 1n) / 2n) === 1n;
  const [offCurve, offGroup] = [false, true].map((it) =>
    [1n, 2n, 3n, 4n, 5n, 6n].find((x) => onCurve(x) === it),
  );
  // Adding a point of order 3 would leave the pairing as it is.
  const shifted = point.add(new G1.Point(0n, 2n, 1n)).toAffine();

  const bad = {
    negated: flagged(short, 0x20),
    "not flagged as compressed": flagged(short, 0x80),
    "flagged as the identity": flagged(short, 0x40),
    "x + p": flagged(field(point.x + p), short[0] & 0xe0),
    "y + p": Buffer.concat([field(point.x), field(point.y + p)]),
    "long, with a flag": flagged(long, 0x80),
    "long, with a sign": flagged(long, 0x20),
    "off the curve": flagged(field(offCurve), 0x80),
    "off the subgroup": flagged(field(offGroup), 0x80),
    "plus a small point": Buffer.concat([field(shifted.x), field(shifted.y)]),
    "the identity": flagged(field(0n), 0xc0),
    zeros: Buffer.alloc(96),
    empty: [],
    short: short.subarray(0, 47),
    long: [...short, 0],
  };
  assert.equal((await prague("verify", [key, message, long])).output, TRUE);
  for (const [what, signature] of Object.entries(bad)) {
    const { output, gas } = await prague("verify", [key, message, signature]);
    assert.deepEqual([what, output, gas < 430_000], [what, FALSE, true]);
  }
  for (const signature of [short, bad.zeros, bad["the identity"]]) {
    assert.equal((await prague("verify", [Buffer.alloc(256), message, signature])).output, FALSE);
  }
  assert.equal((await prague("verify", [flagged(key, 1), message, short])).output, FALSE);
  assert.equal((await prague("verify", [key.subarray(1), message, short])).output, "BadArgument");
  assert.equal((await prague("verifyTagged", [key, message, short, ""])).output, "BadArgument");
});

test("want of gas or of the precompiles is never taken for a verdict", async (t) => {
  const { key, sign } = signer(t);
  const call = [key, "m", sign("m").toBytes()];
  const { gas } = await prague("verify", call);
  for (const limit of [5000, 15_000, 60_000, gas - 1000]) {
    assert.match((await prague("verify", call, limit)).output, /PrecompileFailed|out of gas/);
  }
  assert.equal((await prague("verify", call, gas + 3000)).output, TRUE);
  assert.equal((await (await deploy("cancun"))("verify", call)).output, "PrecompileFailed");
});

test("a key for signatures in G2 is not exported", (t) => {
  const keys = join(scratch(t), "keys");
  quorate(["deal", "--scheme", "bls-g2", "-k", "1", "-n", "1", "--out", keys]);
  assert.throws(() => exportKey(join(keys, "public.json")), /checks bls-g1 and beacons/);
  const { public_key } = JSON.parse(readFileSync(join(keys, "public.json"), "utf8"));
  assert.equal(
    quorate(["export", "--public", join(keys, "public.json")])
      .toString()
      .trim(),
    public_key,
  );
});

const outside = process.env.QUORATE_CONFORMANCE;
const read = (name) => JSON.parse(readFileSync(join(outside, name), "utf8"));

test("other people's vectors pass", { skip: !outside }, async () => {
  const cases = read("evm-bls/testcases.json").filter(({ scheme }) => scheme === "BLS12381");
  assert.ok(cases.length >= 4);
  for (const { dst, message, pk, m_expected, sig, sig_compressed, drand_round_number } of cases) {
    // They are in Zcash's order, with c1 first.
    const key = unhex(
      [1, 0, 3, 2].map((at) => pk.slice(96 * at, 96 * at + 96).padStart(128, "0")).join(""),
    );
    const { output } = await prague("hashToG1", [unhex(message), dst]);
    assert.equal(output.slice(32, 128) + output.slice(160), m_expected);
    for (const signature of [sig, sig_compressed].map(unhex)) {
      assert.equal(
        (await prague("verifyTagged", [key, unhex(message), signature, dst])).output,
        TRUE,
      );
      assert.equal(
        (await prague("verifyTagged", [key, unhex(message), signature, `${dst}.`])).output,
        FALSE,
      );
    }
    if (drand_round_number > 0) {
      const ofRound = async (round) => (await prague("ofRound", [key, round, unhex(sig)])).output;
      assert.equal(
        await ofRound(drand_round_number),
        createHash("sha256").update(unhex(sig_compressed)).digest("hex"),
      );
      assert.equal(await ofRound(drand_round_number - 1), "InvalidSignature");
    }
  }
});

test("quicknet's rounds verify under its exported key", { skip: !outside }, async (t) => {
  const { info, beacons } = read("drand/mainnet-quicknet.json");
  const file = join(scratch(t), "info.json");
  writeFileSync(file, JSON.stringify(info));
  assert.ok(beacons.length > 0);
  for (const { round, signature, randomness } of beacons.slice(0, 4)) {
    const { output } = await osaka("ofRound", [exportKey(file), round, unhex(signature)]);
    assert.equal(output, randomness ?? createHash("sha256").update(unhex(signature)).digest("hex"));
  }
});
