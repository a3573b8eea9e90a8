import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import { bytesToHex as hex, hexToBytes as bytes, utf8ToBytes } from "@noble/hashes/utils.js";
import * as dkg from "./dist/ceremonies/index.js";
import { decode, encode, u8 } from "./dist/encoding.js";
import { H32 } from "./dist/hash.js";
import { unlessInvalid } from "./dist/invalid.js";

const file = JSON.parse(
  readFileSync(new URL("../vectors/ceremonies.json", import.meta.url), "utf8"),
);
assert.deepEqual([file.format, file.version, file.suite], ["quorate/vectors", 1, "ceremonies"]);
assert.ok(file.cases.length > 0, "ceremonies has no cases");

const CONFIRMATION = 2;
/** The version, the plan's id, the kind and the sender come first. */
const [KIND_AT, HEAD_AT] = [33, 36];

describe("ceremonies", () => {
  for (const { name, op, input, output } of file.cases) {
    test(`${op}: ${name}`, () => {
      assert.equal(op, "verify");
      const plan = dkg.decodePlan(bytes(input.plan));
      assert.deepEqual([plan.scheme.name, hex(plan.id)], [input.scheme, input.id]);

      const ceremony = new dkg.Ceremony(plan);
      const messages = input.messages.map(bytes);
      const keysSoFar = [];
      const counts = messages.map((message) => {
        keysSoFar.push(ceremony.publicKey);
        return unlessInvalid(() => ceremony.accept(message)) !== null;
      });
      assert.deepEqual({ counts, public_key: ceremony.publicKey?.toHex() ?? null }, output);
      if (output.public_key === null) return;

      // The public key does not depend on the tilt or the epoch. This hash does.
      const confirmations = messages.filter(
        (m, i) => output.counts[i] && m[KIND_AT] === CONFIRMATION,
      );
      assert.ok(confirmations.length > 0);
      for (const confirmation of confirmations)
        assert.equal(hex(confirmation.subarray(HEAD_AT, HEAD_AT + 32)), hex(ceremony.outcome.hash));
      assert.equal(keysSoFar[messages.indexOf(confirmations[0])], null);
      assert.throws(() => ceremony.accept(confirmations[0]), /already counted/);
    });
  }
});

const generation = file.cases.find(({ name }) => name === "a generation with a cheater").input;

// These alter a dealing's head after its signature is checked, so only the proofs can object.
describe("a ristretto255 dealing", () => {
  const plan = dkg.decodePlan(bytes(generation.plan));
  const message = bytes(generation.messages[0]);
  const { sender, head } = dkg.decodeMessage(plan, message);
  const group = dkg.RISTRETTO255;
  const [k, n] = [plan.k, plan.parties.length];

  const point = {
    length: 32,
    next: (old) =>
      decode(old, (r) => group.readPoint(r))
        .add(group.generator)
        .toBytes(),
  };
  const scalar = {
    length: 32,
    next: (old) => encode(decode(old, (r) => group.readScalar(r)) + 1n),
  };
  const sum = { length: 8, next: (old) => numberToBytesBE(bytesToNumberBE(old) + 1n, 8) };

  // A field that is hashed into a challenge breaks every equation that has the challenge. A response
  // breaks only those that it stands in.
  const SHARING = ["randomness", "ciphertexts", "commitment"];
  const CHUNKING = [...plan.parties.map((_, p) => `party ${p + 1}`), "blinders", "sums"];
  const FIELDS = [
    ["A_m", k, point, SHARING, CHUNKING],
    ["R_j", 16, point, SHARING, CHUNKING],
    ["C_ij", 16 * n, point, SHARING, CHUNKING],
    ["F", 1, point, SHARING, []],
    ["Y", 1, point, SHARING, []],
    ["A", 1, point, SHARING, []],
    ["z_r", 1, scalar, ["randomness", "ciphertexts"], []],
    ["z_a", 1, scalar, ["ciphertexts", "commitment"], []],
    ["ek_0", 1, point, [], CHUNKING],
    ["B_c", 128, point, [], CHUNKING],
    ["C_c", 128, point, [], CHUNKING],
    ["z_c", 128, sum, [], CHUNKING],
    ["D_i", n + 1, point, [], CHUNKING],
    ["Y'", 1, point, [], CHUNKING],
    ["z_beta", 1, scalar, [], ["blinders", "sums"]],
    ["z_i", n, scalar, [], [`party ${n}`, "sums"]],
  ];

  /** Where each run of fields ends. */
  const ends = {};
  let length = 0;
  for (const [name, count, type] of FIELDS) ends[name] = length += count * type.length;

  function withLast(name, type, change = type.next) {
    const [start, end] = [ends[name] - type.length, ends[name]];
    const altered = head.slice();
    altered.set(change(head.subarray(start, end)), start);
    return dkg.decodeDealing(plan, sender, altered);
  }

  const failures = ({ statement, sharing, chunking }) => [
    dkg.sharingFailures(plan, statement, sharing),
    dkg.chunkingFailures(plan, statement, chunking),
  ];

  test("has just these fields, and passes as it is", () => {
    assert.equal(length, head.length);
    assert.deepEqual(failures(dkg.decodeDealing(plan, sender, head)), [[], []]);
  });

  for (const [name, , type, ...expected] of FIELDS) {
    test(`fails the right equations with another ${name}`, () => {
      assert.deepEqual(failures(withLast(name, type)), expected);
    });
  }

  test("is refused if either proof alone fails", () => {
    assert.throws(() => dkg.ensureValidDealing(plan, withLast("z_a", scalar)), /sharing proof/);
    assert.throws(() => dkg.ensureValidDealing(plan, withLast("z_i", scalar)), /chunking proof/);
  });

  test("is refused with a sum of Z or more", () => {
    const Z = 256 * 16 * n * 65_535;
    withLast("z_c", sum, () => numberToBytesBE(Z - 1, 8));
    assert.throws(() => withLast("z_c", sum, () => numberToBytesBE(Z, 8)), /not below Z/);
  });

  test("is refused with the identity anywhere but in the commitment", () => {
    const identity = () => new Uint8Array(32);
    withLast("A_m", point, identity);
    for (const [name, , type] of FIELDS.slice(1))
      if (type === point) assert.throws(() => withLast(name, point, identity), /identity/, name);
  });

  test("is refused with a changed envelope, which only the signature covers", () => {
    const altered = message.slice();
    altered[HEAD_AT + head.length] ^= 1;
    assert.throws(() => dkg.decodeMessage(plan, altered), /signature/);
  });
});

describe("a card", () => {
  /** The test holds the signing key, so that a bad part can come with a good signature. */
  function party(seed) {
    const secretKey = new Uint8Array(32).fill(seed);
    const bare = encode(ed25519.getPublicKey(secretKey), new Uint8Array(32).fill(9));
    return {
      keyAndProof(code) {
        const group = dkg.CIPHER_GROUPS[code];
        const [dk, nonce] = ["key", "nonce"].map((use) => group.Hs("test", use, secretKey));
        const [ek, announcement] = [dk, nonce].map((x) => group.times(x, group.generator));
        const c = group.Hs("dkg/possession", bare, u8(code), ek, announcement);
        const z = group.scalars.create(nonce + c * dk);
        return encode(ek, group.scalars.toBytes(c), group.scalars.toBytes(z));
      },
      card(name, code, keyAndProof = this.keyAndProof(code)) {
        const signature = ed25519.sign(
          H32("dkg/card", bare, name, u8(code), keyAndProof),
          secretKey,
        );
        return encode(
          u8(2),
          bare,
          u8(utf8ToBytes(name).length),
          name,
          u8(code),
          keyAndProof,
          signature,
        );
      },
    };
  }
  const [alice, bob] = [party(1), party(2)];

  test("in a vector's plan is refused with a changed name", () => {
    const [name, changed] = ["três", "trés"].map((text) => hex(utf8ToBytes(text)));
    assert.ok(generation.plan.includes(name));
    assert.throws(
      () => dkg.decodePlan(bytes(generation.plan.replace(name, changed))),
      /card's signature/,
    );
  });

  for (const code of dkg.CIPHER_GROUPS.keys()) {
    test(`is refused with a foreign proof of possession, in cipher group ${code}`, () => {
      assert.equal(dkg.decodeCard(bob.card("Bob", code)).name, "Bob");
      assert.throws(
        () => dkg.decodeCard(bob.card("Bob", code, alice.keyAndProof(code))),
        /possession/,
      );
    });
  }

  test("is refused with a name that could deceive, even if signed", () => {
    for (const name of ["", "a b", "a\u200cb", "a".repeat(64)])
      assert.equal(dkg.decodeCard(alice.card(name, 0)).name, name);
    for (const name of [
      " a",
      "a ",
      'a"',
      "a\n",
      "\ufeffa",
      "a\u202e",
      "a\u{e0041}",
      "a".repeat(65),
    ])
      assert.throws(() => dkg.decodeCard(alice.card(name, 0)), /the name/);
  });
});
