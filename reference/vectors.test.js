import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { bytesToHex as hex, hexToBytes as bytes } from "@noble/hashes/utils.js";
import * as quorate from "./dist/index.js";

const SUITES = ["coin", "draws", "elgamal", "tdh2"];
const LARGEST_TOTAL = 10_000;

const point = (text) => quorate.decode(bytes(text), (reader) => reader.point());
const scalar = (text) => quorate.decode(bytes(text), (reader) => reader.scalar());

/** `randomness` is exactly what an operation draws, so bytes left over are an error too. */
function withRandomness(randomness, operation) {
  return quorate.decode(bytes(randomness), (reader) => operation((count) => reader.bytes(count)));
}

function subjectOf(suite, publicKey, input) {
  if (suite === "coin") {
    const topic = quorate.coinTopic(bytes(input.name));
    return { topic, valueFrom: (S) => quorate.coinValue(topic, S) };
  }
  const ciphertext = quorate.decodeCiphertext(suite, bytes(input.ciphertext));
  return {
    topic: quorate.decryptionTopic(suite, publicKey, ciphertext),
    valueFrom: (S) => quorate.decrypt(publicKey, ciphertext, S),
  };
}

const steps = {
  bit: (draws) => draws.bit(),
  bytes: (draws, { count }) => hex(draws.bytes(count)),
  range: (draws, { low, high }) => String(draws.range(BigInt(low), BigInt(high))),
  shuffle: (draws, { count }) => draws.shuffle(count),
  sample: (draws, { count, population }) => draws.sample(count, BigInt(population)).map(String),
};

const ops = {
  deal(suite, input) {
    const { keys, keyShares } = quorate.deal(suite, input.coefficients.map(scalar), input.n);
    return {
      public_key: hex(keys.publicKey.toBytes()),
      public_key_set: hex(quorate.encodePublicKeySet(keys)),
      key_shares: keyShares.map(quorate.encodeKeyShare).map(hex),
    };
  },

  share(suite, input) {
    const keyShare = quorate.decodeKeyShare(suite, bytes(input.key_share));
    const { topic } = subjectOf(suite, keyShare.publicKey, input);
    return { share: hex(quorate.encodeShare(quorate.makeShare(keyShare, topic))) };
  },

  combine(suite, input) {
    const keys = quorate.decodePublicKeySet(suite, bytes(input.public_key_set));
    const { topic, valueFrom } = subjectOf(suite, keys.publicKey, input);
    const { S, bad } = quorate.collect(keys, topic, input.shares.map(bytes));
    return { value: S && hex(valueFrom(S)), bad };
  },

  encrypt(suite, input) {
    const ciphertext = withRandomness(input.randomness, (random) =>
      quorate.encrypt(
        suite,
        point(input.public_key),
        bytes(input.label),
        bytes(input.message),
        random,
      ),
    );
    return { ciphertext: hex(quorate.encodeCiphertext(ciphertext)) };
  },

  verify(suite, input) {
    return {
      valid: quorate.isValidCiphertext(suite, point(input.public_key), bytes(input.ciphertext)),
    };
  },

  tally(suite, input) {
    const keys = quorate.decodePublicKeySet(suite, bytes(input.public_key_set));
    const Y = keys.publicKey;
    const { ciphertexts, sum } = withRandomness(input.randomness, (random) => {
      const ciphertexts = input.numbers.map((v) =>
        quorate.encryptPoint(Y, quorate.numberToPoint(v), random),
      );
      const sum = quorate.rerandomize(Y, ciphertexts.reduce(quorate.addCiphertexts), random);
      return { ciphertexts, sum: quorate.encodePointCiphertext(sum) };
    });
    const received = quorate.decodePointCiphertext(sum);
    const topic = quorate.pointTopic(Y, received);
    const shares = input.key_shares
      .map((text) => quorate.decodeKeyShare(suite, bytes(text)))
      .map((keyShare) => quorate.encodeShare(quorate.makeShare(keyShare, topic)));
    const M = quorate.decryptPoint(received, quorate.collect(keys, topic, shares).S);
    return {
      ciphertexts: ciphertexts.map(quorate.encodePointCiphertext).map(hex),
      sum: hex(sum),
      shares: shares.map(hex),
      point: hex(M.toBytes()),
      total: quorate.pointToNumber(M, LARGEST_TOTAL),
    };
  },

  draw(_suite, input) {
    const draws = new quorate.Draws(bytes(input.coin), bytes(input.label));
    return {
      bit: quorate.coinBit(bytes(input.coin)),
      results: input.steps.map((step) => lookUp(steps, "draw", step.draw)(draws, step)),
    };
  },
};

function lookUp(table, what, name) {
  assert.ok(Object.hasOwn(table, name), `unknown ${what}: ${name}`);
  return table[name];
}

function load(suite) {
  return JSON.parse(readFileSync(new URL(`../vectors/${suite}.json`, import.meta.url), "utf8"));
}

function casesOf(suite, file) {
  assert.deepEqual([file.format, file.version, file.suite], ["quorate/vectors", 1, suite]);
  assert.ok(file.cases.length > 0, `${suite} has no cases`);
  return file.cases;
}

function check(suite, { op, input, output }) {
  assert.deepEqual(lookUp(ops, "op", op)(suite, input), output);
}

for (const suite of SUITES) {
  const cases = casesOf(suite, load(suite));
  describe(suite, () => {
    for (const vector of cases) test(`${vector.op}: ${vector.name}`, () => check(suite, vector));
  });
}

describe("the check fails", () => {
  test("on an altered output", () => {
    const vector = load("coin").cases.find(({ op, output }) => op === "combine" && output.value);
    const altered = bytes(vector.output.value);
    altered[0] ^= 1;
    const output = { ...vector.output, value: hex(altered) };
    assert.throws(() => check("coin", { ...vector, output }), assert.AssertionError);
  });

  test("on an unknown op", () => {
    assert.throws(() => check("coin", { op: "toss", input: {}, output: {} }), /unknown op: toss/);
  });

  test("on a file with no cases", () => {
    assert.throws(() => casesOf("coin", { ...load("coin"), cases: [] }), /has no cases/);
  });
});

// No vector has a bad key set.
describe("a key set is refused", () => {
  const { keys } = quorate.deal("coin", [1n, 2n, 3n], 5);
  const reread = (changed) =>
    quorate.decodePublicKeySet("coin", quorate.encodePublicKeySet(changed));

  test("if its id is wrong", () => {
    assert.throws(() => reread({ ...keys, k: 4 }), /the id/);
  });

  test("if its degree is too high", () => {
    const keySet = quorate.keySetId("coin", 0, 2, keys.publicKey, keys.publicShares);
    assert.throws(() => reread({ ...keys, k: 2, header: { ...keys.header, keySet } }), /degree/);
  });
});
