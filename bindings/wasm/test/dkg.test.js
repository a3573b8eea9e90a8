import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { quorate } from "../../../interop/committee.js";
import { api, project, write } from "./installed.js";

const { bls, deal, dkg, encryption, QuorateError } = api;
const at = (name) => join(project, name);
const program = (...args) => JSON.parse(quorate([...args, "--json"]));
const fails = (promise, code) =>
  assert.rejects(promise, (error) => error instanceof QuorateError && error.code === code);
const people = (n) => Promise.all(Array.from({ length: n }, () => dkg.Party.create()));
const cards = (parties) => parties.map(({ card }) => card);

/** Steps in rounds until nobody has more to send. Each party is saved and resumed every time. */
async function run(ceremony, parties, shares = [], consent = {}) {
  const { id } = await dkg.inspect(ceremony);
  for (let round = 0; round < 8; round++) {
    const resume = (party) => dkg.Party.import(party.export(), JSON.stringify(party.seen()));
    if (round > 0) parties = await Promise.all(parties.map(resume));
    const steps = await Promise.all(
      parties.map((party, place) => party.step(ceremony, { id, share: shares[place], ...consent })),
    );
    const messages = steps.flatMap(({ message }) => message ?? []);
    if (messages.length === 0) return steps;
    const { value, rejected } = await dkg.collect(ceremony, messages);
    assert.deepEqual(rejected, []);
    ceremony = value;
  }
  assert.fail("the ceremony does not end");
}

test("every scheme gets a key", async () => {
  const schemes = "bls-g1 bls-g2 bls-g1-pop bls-g2-pop coin bls-coin elgamal tdh2";
  for (const scheme of [...schemes.split(" "), "frost-ed25519", "frost-ristretto255"]) {
    const parties = await people(3);
    const steps = await run(await dkg.generate(scheme, 2, cards(parties)), parties);
    assert.deepEqual(
      steps.map(({ keySet, keyShare }) => [keySet.scheme, keySet.id, keyShare.index]),
      [1, 2, 3].map((index) => [scheme, steps[0].keySet.id, index]),
    );
  }
});

test("a ciphertext opens after a refresh, a reshare and a repair", async () => {
  const { keySet, keyShares } = await deal("tdh2", 2, 3);
  const ciphertext = await encryption.encrypt(keySet, "hello");

  let parties = await people(3);
  const held = [keyShares[0], "lost", keyShares[2]];
  const fresh = await run(await dkg.refresh(keySet, cards(parties)), parties, held);
  assert.notEqual(fresh[0].keySet.id, keySet.id);

  parties = await people(6);
  const holders = (indices) =>
    indices.map((index, place) => ({ index, card: parties[place].card }));
  let plan = await dkg.reshare(fresh[0].keySet, holders([2, 3]), 3, cards(parties.slice(2)));
  const brought = [fresh[1].keyShare, fresh[2].keyShare];
  await assert.rejects(run(plan, parties, brought), /gives it no new one.*`leaving: true`/);
  const [leaver, , ...handed] = await run(plan, parties, brought, { leaving: true });
  assert.deepEqual([leaver.next, leaver.keyShare, leaver.keySet.k], ["done", undefined, 3]);

  parties = await people(4);
  const lost = { index: 4, card: parties[3].card };
  plan = await dkg.repair(leaver.keySet, lost, holders([1, 2, 3]));
  const helping = handed.slice(0, 3).map(({ keyShare }) => keyShare);
  const { keyShare } = (await run(plan, parties, helping))[3];
  assert.deepEqual(keyShare.export(), handed[3].keyShare.export());

  const keys = [keyShare, ...helping.slice(1)];
  const shares = await Promise.all(keys.map((key) => encryption.share(key, ciphertext)));
  const { value } = await encryption.decrypt(leaver.keySet, ciphertext, shares);
  assert.equal(Buffer.from(value).toString(), "hello");
});

test("a silent party is awaited, unless the plan tolerates it", async () => {
  const parties = await people(4);
  const strict = await dkg.generate("coin", 3, cards(parties), { tolerate: 0 });
  const [{ next, waitsFor }] = await run(strict, parties.slice(0, 3));
  assert.deepEqual([next, waitsFor], ["wait", [{ role: "party", index: 4 }]]);

  const others = await people(4);
  const lenient = await dkg.generate("coin", 3, cards(others));
  assert.equal((await dkg.inspect(lenient)).secrecy, 2);
  assert.equal((await run(lenient, others.slice(0, 3)))[0].next, "done");
});

test("cards have names, and a stripped card lowers no secrecy unasked", async () => {
  const parties = [await dkg.Party.create({ name: "Zoë" }), ...(await people(3))];
  const { fingerprint, format, version, card } = parties[0].card;
  const summary = await dkg.inspect(await dkg.generate("coin", 3, cards(parties)));
  assert.deepEqual(summary.parties[0], { index: 1, card, name: "Zoë", fingerprint });
  assert.ok(summary.description.includes(`share 1: ${fingerprint} "Zoë"`));
  await fails(dkg.Party.create({ name: "a\nb" }), "invalid-argument");

  const stripped = [{ format, version, card }, ...cards(parties.slice(1))];
  const weak = await dkg.generate("coin", 3, stripped, { tolerate: 1 });
  await fails(parties[1].step(weak, { id: weak.id }), "invalid-plan");
  assert.equal((await run(weak, parties, [], { acceptLessSecrecy: true }))[0].next, "done");
});

test("a party follows one plan and one log, and bad input is named", async () => {
  const [parties, { keySet, keyShares }] = [await people(2), await deal("coin", 2, 2)];
  const [a, b] = parties;
  const plan = await dkg.refresh(keySet, cards(parties));
  const [{ id }, [share]] = [plan, keyShares];
  await fails(a.step(plan, { share }), "invalid-argument");
  await fails(a.step(plan, { id }), "invalid-argument");
  await fails(a.step(plan, { id: "00".repeat(32), share }), "wrong-ceremony");
  await fails(b.step(plan, { id, share }), "wrong-key");
  await fails((await dkg.Party.create()).step(plan, { id }), "wrong-ceremony");
  assert.equal(a.seen(), null);

  const first = (await a.step(plan, { id, share })).message;
  const second = (await b.step(plan, { id, share: keyShares[1] })).message;
  const forged = { ...first, message: first.message.slice(0, -16) + "0".repeat(16) };
  const { value, rejected } = await dkg.collect(plan, [forged, first, first, 7, second]);
  assert.deepEqual(
    rejected.map(({ position, code }) => `${position} ${code}`),
    ["0 invalid-message", "3 malformed"],
  );
  await a.step(value, { share });
  const resumed = await dkg.Party.import(a.export(), a.seen());
  const fork = (await dkg.collect(plan, [second, first])).value;
  for (const other of [fork, plan, await dkg.generate("coin", 2, cards(parties))])
    await fails(resumed.step(other, { share }), "wrong-ceremony");

  await fails(dkg.Party.import(a.export()), "invalid-argument");
  await fails(dkg.generate("coin", 2, [a.card, a.card]), "invalid-plan");
  await fails(dkg.generate("coin", 2, Array(65).fill(a.card)), "too-large");
  await fails(dkg.generate("coin", 2, [a.card, first]), "malformed");
  await fails(dkg.repair(keySet, null, [{ index: 1, card: a.card }]), "invalid-argument");
  assert.ok(!JSON.stringify(a).includes(JSON.parse(Buffer.from(a.export())).secret));
  a.dispose();
  await fails(a.step(value, { share }), "disposed");
});

test("one party uses the program and another JavaScript", async () => {
  const [ours, log] = [await dkg.Party.create(), at("ceremony.json")];
  program("dkg", "init", "--dir", at("theirs"));
  const files = [at("theirs/card.json"), write("card.json", JSON.stringify(ours.card))];
  const plan = ["generate", "--scheme", "bls-g2", "-k", "2", "--out", log];
  const { id } = program("dkg", "plan", ...plan, ...files);
  const contents = files.map((file) => readFileSync(file));
  assert.equal((await dkg.generate("bls-g2", 2, contents)).id, id);

  const step = ["dkg", "step", "--dir", at("theirs"), "--in", log, "--id", id, "--out", at("sent")];
  while (program(...step).next === "send") {
    const { message } = await ours.step(readFileSync(log), { id });
    const { value } = await dkg.collect(readFileSync(log), [readFileSync(at("sent"))]);
    write("ceremony.json", JSON.stringify(value));
    program("dkg", "collect", "--into", log, write("message", JSON.stringify(message)));
  }
  const { keySet, keyShare } = await ours.step(readFileSync(log));
  assert.deepEqual(keySet.toJSON(), JSON.parse(readFileSync(at("theirs/public.json"))));
  const theirs = quorate(["sign", "share", "--key", at("theirs/share-1.json")], "m");
  const { value } = await bls.combine(keySet, "m", [theirs, await bls.share(keyShare, "m")]);
  assert.ok(await bls.verify(keySet, "m", value));
});
