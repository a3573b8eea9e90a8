import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { quorateLater, startCommittee } from "../../../interop/committee.js";
import { checkClient } from "./check-client.js";
import { api } from "./installed.js";
import { startLiar } from "./liar.js";
import { useClient } from "./use-client.js";

const { Client } = api;

async function all(iterator) {
  const items = [];
  for await (const item of iterator) items.push(item);
  return items;
}

test("the client", { timeout: 240_000 }, async (t) => {
  const committee = await startCommittee(t, ["--period", "2s", "--order", "pbft"]);
  const { group, identity } = committee;
  const file = (name) => join(committee.directory, name);
  const client = await Client.connect(group, identity);
  t.after(() => client.dispose());
  const works = async (group, id) =>
    checkClient(committee, id, await useClient(api, group, identity, id));

  await t.test("works with honest members", () => works(group, "honest"));

  await t.test("survives a member that lies in each way", async (t) => {
    const liar = await startLiar(t, committee, [1]);
    for (liar.mood of ["forges", "deletes", "hangs", "floods", "drips", "errs"]) {
      liar.calls = 0;
      await works(liar.group, liar.mood);
      assert.ok(liar.calls >= 10);
    }
  });

  await t.test("believes t + 1 liars, so their lies are well formed", async (t) => {
    const liar = await startLiar(t, committee, [1, 2, 3]);
    const fooled = await Client.connect(liar.group, identity, { timeout: 1000 });
    const reply = await fooled.submit("x", { retry: "0".repeat(32), sealed: false });
    const { value } = await fooled.entries({ from: 500 }).next();
    assert.deepEqual([reply.position, Buffer.from(value.payload).toString()], [999, "lie"]);
    // No number of identities makes the committee's signature.
    await assert.rejects(fooled.prove(500), { code: "try-later" });
    liar.mood = "deletes";
    await assert.rejects(fooled.entries({ from: 500 }).next(), { code: "deleted", first: 1500 });
  });

  await t.test("fetches the group file by its chain hash, and no false one", async (t) => {
    const fetched = await api.fetchGroup(
      committee.url(3),
      `0x${committee.chainHash.toUpperCase()}`,
    );
    assert.deepEqual(
      [fetched.reply_keys, fetched.members.length, fetched.clients],
      [group.reply_keys, 4, []],
    );
    await assert.rejects(
      api.fetchGroup(committee.url(3), "00".repeat(32)),
      /does not serve that chain/,
    );

    const liar = await startLiar(t, committee, [1]);
    const viaLiar = () =>
      api.fetchGroup(liar.group.members[0].url, committee.chainHash, { timeout: 1000 });
    assert.deepEqual((await viaLiar()).reply_keys, group.reply_keys);
    liar.group.reply_keys = (await api.deal("bls-g1", 2, 4)).keySet.toJSON();
    await assert.rejects(viaLiar(), /do not vouch/);
  });

  await t.test("reads lists as the program does", async () => {
    const table = Buffer.from(
      "\ufeffname;town\r\n e\u0301lm ;a\r\n\r\noak;b\r\n\u00e9lm;c\r\n",
      "utf16le",
    );
    writeFileSync(file("list.csv"), table);
    const list = { entries: table, skipHeader: true, column: 1 };
    const { winners, repeats } = await client.draw({ id: " liste\u0301 ", pick: 2, ...list });
    const options = [
      "--id",
      "list\u00e9",
      "--pick",
      "2",
      "--from",
      file("list.csv"),
      "--skip-header",
      "--column",
      "1",
    ];
    assert.equal(
      await quorateLater(["draw", ...committee.asClient, ...options]),
      `${winners.join("\n")}\n`,
    );
    assert.deepEqual(repeats, ["élm"]);

    const reader = await Client.connect(group);
    const { receipt } = await reader.pastDraw("listé", { entries: ["élm", "oak", "élm"] });
    assert.deepEqual((await api.verifyReceipt(group, receipt)).winners, winners);
    await assert.rejects(reader.pastDraw("listé", { entries: "a\nb\nc" }), { code: "refused" });
    await assert.rejects(client.draw({ id: "listé", pick: 1, ...list }), /was drawn at position/);
    assert.equal(await reader.pastDraw("never"), undefined);
    const ruled = { entries: ["ash", "elm"], weights: [9, 1], distinct: true, alternates: 1 };
    const drawn = await client.draw({ id: "ruled", pick: 1, ...ruled });
    const verified = await api.verifyReceipt(
      group,
      (await reader.pastDraw("ruled", ruled)).receipt,
    );
    assert.deepEqual([verified.winners, verified.alternates], [drawn.winners, drawn.alternates]);
    assert.deepEqual([...drawn.winners, ...drawn.alternates].sort(), ruled.entries);
    await assert.rejects(reader.submit("x"), /give Client.connect an identity/);
  });

  await t.test("refuses bad input, and altered proofs", async () => {
    for (const [call, code] of [
      [() => client.submit("x", { seal: true }), "invalid-argument"],
      [() => client.submit("x", { sealed: "yes" }), "invalid-argument"],
      [() => client.submit(new Uint8Array(2 ** 20 + 1)), "too-large"],
      [() => client.submit("x", { retry: "0".repeat(32) }), "invalid-argument"],
      [() => client.coin(""), "invalid-argument"],
      [() => client.coin("\ud800"), "invalid-argument"],
      [() => client.draw({ id: "a", pick: 1, entries: [1] }), "invalid-argument"],
      [() => client.draw({ id: "a", pick: 2, entries: ["x"] }), "invalid-argument"],
      [() => client.entries({ from: 0 }).next(), "invalid-argument"],
      [() => client.prove(9999), "refused"],
      [() => Client.connect(identity, group), "malformed"],
      [
        async () => (await Client.connect(group, await api.generateIdentity())).submit("x"),
        "not-admitted",
      ],
    ]) {
      await assert.rejects(call, { name: "QuorateError", code }, String(call));
    }
    const { certificate } = await client.submit("yes", { certified: true });
    const [proof, { receipt }] = [await client.prove(1), await client.coin("a")];
    for (const check of [
      () => api.verifyCertificate(group, certificate, { request: "no" }),
      () => api.verifyEntry(group, { ...proof, position: 2 }),
      () => api.verifyCoin(group, { ...receipt, name: "b" }),
    ]) {
      await assert.rejects(check, { code: "invalid-receipt" }, String(check));
    }
  });

  await t.test("takes many calls at once, beside another user of its key", async () => {
    const other = await Client.connect(group, identity);
    const payload = new Uint8Array(1);
    const calls = Array.from({ length: 80 }, (_, count) =>
      [client, other][count % 2].submit(payload.fill(count)),
    );
    const positions = (await Promise.all(calls)).map(({ position }) => position);
    const entries = await all(client.entries({ from: Math.min(...positions) }));
    assert.deepEqual(
      entries.map(({ position, payload }) => positions[payload[0]] - position),
      Array(80).fill(0),
    );
  });

  await t.test("gives a ticket in an outage, and follows on through it", async () => {
    const hasty = await Client.connect(group, identity, { timeout: 1000 });
    const { position } = await client.submit("before");
    await hasty.coin("a");
    const stop = new AbortController();
    const following = all(hasty.entries({ from: position + 2, follow: true, signal: stop.signal }));
    const rounds = hasty.rounds();
    const { value: first } = await rounds.next();

    [3, 4].forEach((node) => committee.signal(node, "SIGSTOP"));
    const error = await hasty.submit("during").catch((error) => error);
    [3, 4].forEach((node) => committee.signal(node, "SIGCONT"));
    assert.equal(error.code, "unconfirmed");
    assert.equal(
      (await client.submit("during", { retry: error.ticket, sealed: false })).position,
      position + 2,
    );
    assert.equal((await rounds.next()).value.round, first.round + 1);

    await sleep(1000);
    stop.abort();
    assert.deepEqual(
      (await following).map(({ payload }) => Buffer.from(payload).toString()),
      ["during"],
    );
    const waiting = all(rounds);
    hasty.dispose();
    await waiting;
    await assert.rejects(hasty.coin("a"), { code: "disposed" });
  });

  await t.test("follows the committee when a member is replaced", async () => {
    const [address, dir] = [
      new URL(committee.url(5)).host,
      (node) => ["--dir", file(`node-${node}`)],
    ];
    await quorateLater(["node", "init", ...dir(5), "--address", address, "--http", address]);
    await quorateLater(["node", "join", ...dir(5), "--group", committee.groupFile]);
    committee.start(5);
    const change = [
      "--add",
      file("node-5/member.json"),
      "--remove",
      "4",
      "--out",
      file("proposal.json"),
    ];
    await quorateLater(["group", "propose", "--group", committee.groupFile, ...change]);
    for (const node of [1, 2, 3])
      await quorateLater(["node", "approve", ...dir(node), file("proposal.json")]);
    for (const node of [1, 2, 3, 5]) {
      const status = () => fetch(`${committee.url(node)}/status`).then((answer) => answer.json());
      while ((await status().catch(() => ({}))).epoch !== 1) await sleep(200);
    }
    // The log now needs the newcomer.
    [3, 4].forEach(committee.kill);
    await works(group, "changed");
    await client.round();
    assert.equal(client.group().members[3].url, committee.url(5));
    const fetched = await api.fetchGroup(committee.url(5), committee.chainHash);
    assert.deepEqual(
      [fetched.reply_keys.epoch, fetched.reply_keys],
      [1, client.group().reply_keys],
    );
  });
});
