import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { fetchBeacon, roundTime } from "drand-client";

import { client, quorate, quorateLater, startCommittee } from "./committee.js";

const PERIOD = 3000;

test(
  "a committee with no dealer goes from 4 to 7 to 4 members",
  { timeout: 300_000 },
  async (t) => {
    const committee = await startCommittee(t, ["--dkg", "--period", `${PERIOD / 1000}s`]);
    const file = (name) => join(committee.directory, name);
    const dir = (node) => ["--dir", file(`node-${node}`)];
    const first = file("first.json");
    copyFileSync(committee.groupFile, first);
    const asClient = ["--group", first, "--client", file("client.json")];

    // Member 1 stays throughout. Each round is asked for once, at the moment that it is due.
    const reader = client(committee.url(1), committee);
    const info = await reader.chain().info();
    const delays = [];
    const acknowledged = new Map();
    let running = true;
    t.after(() => (running = false));
    const watch = async () => {
      for (let round = (await fetchBeacon(reader)).round + 1; running; round++) {
        await sleep(roundTime(info, round) - Date.now());
        assert.equal((await fetchBeacon(reader, round)).round, round);
        delays.push(Date.now() - roundTime(info, round));
      }
    };
    const load = async (options) => {
      for (let count = 0; running; count++) {
        const payload = Buffer.from(`${options} ${count}`);
        const position = await quorateLater(["log", "submit", ...asClient, ...options], payload);
        acknowledged.set(Number(position), payload.toString("hex"));
      }
    };

    writeFileSync(file("list.txt"), "ash\nbeech\ncedar\nelm\n");
    const draw = (out) => [
      "draw",
      ...asClient,
      "--id",
      "trees",
      "--pick",
      "2",
      "--from",
      file("list.txt"),
      "--out",
      file(out),
    ];
    const winners = quorate(draw("receipt.json"));
    const notes = [];
    const seal = () =>
      notes.push(quorate(["timelock", "seal", "--info", first, "--after", "10s"], "sealed before"));

    const change = async (epoch, options, approvers, members) => {
      seal();
      const proposal = file(`proposal-${epoch}.json`);
      await quorateLater([
        "group",
        "propose",
        "--group",
        committee.groupFile,
        ...options,
        "--out",
        proposal,
      ]);
      for (const node of approvers) await quorateLater(["node", "approve", ...dir(node), proposal]);
      for (const node of members) {
        const status = () => fetch(`${committee.url(node)}/status`).then((answer) => answer.json());
        while ((await status().catch(() => ({}))).epoch !== epoch) await sleep(100);
      }
      await quorateLater(["group", "update", "--group", committee.groupFile]);
      const group = JSON.parse(readFileSync(committee.groupFile, "utf8"));
      assert.deepEqual(
        [group.chain_hash, group.members.length],
        [committee.chainHash, members.length],
      );
      await sleep(PERIOD);
    };
    const operate = async () => {
      for (const node of [5, 6, 7]) {
        const address = new URL(committee.url(node)).host;
        await quorateLater(["node", "init", ...dir(node), "--address", address, "--http", address]);
        await quorateLater(["node", "join", ...dir(node), "--group", first]);
        committee.start(node);
      }
      const joining = [5, 6, 7].flatMap((node) => ["--add", file(`node-${node}/member.json`)]);
      await change(1, joining, [1, 2, 3], [1, 2, 3, 4, 5, 6, 7]);
      const leaving = [2, 3, 4].flatMap((node) => ["--remove", `${node}`]);
      await change(2, leaving, [1, 2, 5, 6, 7], [1, 5, 6, 7]);
      [2, 3, 4].forEach(committee.kill);
      await change(3, [], [5, 6, 7], [1, 5, 6, 7]);
      await sleep(10_000);
      running = false;
    };
    await Promise.all([watch(), load([]), load(["--sealed"]), operate()]);

    t.diagnostic(`${delays.length} rounds, the latest ${Math.max(...delays)} ms after it was due`);
    const log = quorate(["log", "show", "--url", committee.url(7)])
      .toString()
      .trim()
      .split("\n");
    assert.equal(log.length, acknowledged.size + 1);
    for (const [position, payload] of acknowledged) {
      assert.equal(JSON.parse(log[position - 1]).payload, payload);
    }
    for (const note of notes) {
      const opened = quorate(
        ["timelock", "open", "--info", first, "--url", committee.url(6)],
        note,
      );
      assert.equal(opened.toString(), "sealed before");
    }
    assert.deepEqual(quorate(draw("again.json")), winners);
    quorate(["receipt", "verify", "--group", committee.groupFile, file("receipt.json")]);
    quorate(["receipt", "verify", "--group", first, file("again.json")]);
    assert.throws(
      () => quorate(["node", "approve", ...dir(1), file("proposal-1.json")]),
      /another epoch/,
    );
  },
);
