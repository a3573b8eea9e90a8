import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ed25519 } from "@noble/curves/ed25519.js";
import { bytesToHex as hex, hexToBytes as bytes, utf8ToBytes } from "@noble/hashes/utils.js";
import { quorate, scratch, startCommittee } from "../interop/committee.js";
import * as protocol from "./dist/client/index.js";
import { listRoot } from "./dist/index.js";

const ONE_TRY = 0;

const content = (text, sealed = false) => ({
  operation: protocol.APPLICATION,
  payload: utf8ToBytes(text),
  sealed,
});

test("a client that was written from the docs", { timeout: 120_000 }, async (t) => {
  const nodes = await startCommittee(t, ["--period", "2s", "--order", "pbft"]);
  const directory = scratch(t);
  const committee = protocol.readGroupFile(nodes.group);
  const client = protocol.readClientFile(nodes.identity);
  const session = new protocol.Session(committee);
  const group = ["--group", nodes.groupFile];

  const json = (...args) => JSON.parse(quorate([...args, "--json"]));
  function file(name, text) {
    writeFileSync(join(directory, name), text);
    return join(directory, name);
  }
  const verify = (proof, ...more) =>
    json("receipt", "verify", ...group, file("proof.json", JSON.stringify(proof)), ...more);
  const shown = (count) =>
    String(quorate(["log", "show", "--url", nodes.url(1), "--follow", "--limit", `${count}`]))
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));

  const servedGroup = async () => (await fetch(`${nodes.url(1)}/${nodes.chainHash}/group`)).json();

  /** A session in which these nodes' responses on a route have one bit flipped. */
  function altering(route, liars, offset, timeout) {
    return new protocol.Session(committee, timeout, async (url, options) => {
      const response = await fetch(url, options);
      if (!liars.some((node) => url.startsWith(nodes.url(node) + route))) return response;
      const body = new Uint8Array(await response.arrayBuffer());
      body[(body.length + offset) % body.length] ^= 1;
      return new Response(body);
    });
  }

  await t.test("submits plain and sealed requests, and learns their randomness", async () => {
    assert.equal(await protocol.nextNumber(session, client.identity), 1n);
    for (const sealed of [false, true]) {
      const request = content(`sealed: ${sealed}`, sealed);
      const reply = await protocol.submit(session, client, request, { randomness: true });
      const entry = shown(reply.position).at(-1);
      assert.deepEqual(
        [entry.number, entry.payload, entry.sealed, entry.randomness],
        [sealed ? 2 : 1, hex(request.payload), sealed, hex(reply.randomness)],
      );
    }
  });

  await t.test("is answered again for a request, but not for another of its number", async () => {
    // Two bytes in postcard, as the seal's label has it.
    const make = (text) => protocol.makeRequest(committee, client, 300n, content(text, true));
    const request = make("first");
    const reply = await protocol.send(session, request);
    assert.equal(reply.kind, "result");
    assert.equal((await protocol.send(session, request)).position, reply.position);
    assert.equal(await protocol.send(session, make("second")), null);
  });

  await t.test("is refused if it is not admitted", async () => {
    const { publicKey: identity, secretKey: secret } = ed25519.keygen();
    await assert.rejects(
      protocol.submit(session, { identity, secret }, content("")),
      /not admitted/,
    );
  });

  await t.test("gets a certificate", async () => {
    const certificate = await protocol.certify(session, client, utf8ToBytes("deed"));
    assert.equal(verify(certificate, "--request", file("request", "deed")).position, 4);
    assert.throws(() => verify(certificate, "--request", file("request", "dead")));
  });

  await t.test("tosses the coin that the program does", async () => {
    const receipt = await protocol.tossCoin(session, client, "érable");
    assert.equal(verify(receipt).value, receipt.value);
    assert.equal(
      json("coin", "request", ...nodes.asClient, "--name", "érable").value,
      receipt.value,
    );
  });

  await t.test("looks up a draw that the program made", async () => {
    const entries = ["ash", "elm", "fir", "oak", "yew"];
    const list = ["--from", file("list", entries.join("\n")), "--pick", "2"];
    const out = join(directory, "receipt.json");
    quorate(["draw", ...nodes.asClient, "--id", "spring", ...list, "--out", out]);
    const receipt = JSON.parse(readFileSync(out));
    const draw = await protocol.pastDraw(session, "spring");
    assert.deepEqual(
      [draw.position, hex(draw.randomness), draw.listRoot, draw.count, draw.pick],
      [receipt.position, receipt.randomness, listRoot(entries), 5, 2],
    );
    verify({ ...receipt, request: "00".repeat(32), signature: hex(draw.signature) });
    assert.equal(await protocol.pastDraw(session, "autumn"), null);
  });

  await t.test("reads the log that the program shows, and proves an entry", async () => {
    const expected = shown(7);
    const entries = [];
    while (entries.length < expected.length)
      entries.push(...(await protocol.readEntries(session, entries.length + 1)));
    assert.deepEqual(
      entries.map(({ content, ...entry }) => ({
        ...entry,
        client: hex(entry.client),
        number: Number(entry.number),
        randomness: hex(entry.randomness),
        payload: hex(content.payload),
      })),
      // The program shows only a coin's name.
      expected.map(({ kind, payload, ...entry }) => ({
        ...entry,
        payload:
          kind === "coin" ? hex(utf8ToBytes("quorate/v1/coin")).padEnd(80, "0") + payload : payload,
      })),
    );
    assert.equal(verify(await protocol.proveEntry(session, 2)).randomness, expected[1].randomness);
  });

  await t.test("checks the group file's endorsement", async () => {
    const served = await servedGroup();
    const check = (changes, timeout) =>
      protocol.checkEndorsement(
        bytes(nodes.chainHash),
        { ...served, ...changes },
        (claimed) => new protocol.Session(claimed, timeout),
      );
    await check({});
    await assert.rejects(check({ period: 3 }), /another chain/);
    await assert.rejects(check({ order: "async" }, ONE_TRY), protocol.Undecided);
  });

  await t.test("counts no altered answer", async () => {
    // Byte 3 is the position. Three members lie alike, so only their signatures give them away.
    const submit = (liars, timeout) =>
      protocol.submit(altering("/log/submit", liars, 3, timeout), client, content(""));
    assert.equal((await submit([1, 2])).position, 8);
    await assert.rejects(submit([1, 2, 3], ONE_TRY), protocol.Undecided);
  });

  await t.test("takes no altered page or share", async () => {
    const read = (liars) => protocol.readEntries(altering("/log/pages", liars, 80), 1);
    assert.deepEqual((await read([1, 2, 3]))[0], (await read([]))[0]);
    await assert.rejects(read([1, 2, 3, 4]), /no member gives the pages/);
    const prove = (liars, timeout) =>
      protocol.proveEntry(altering("/log/heads/", liars, -1, timeout), 1);
    verify(await prove([1, 2]));
    await assert.rejects(prove([1, 2, 3], ONE_TRY), protocol.Undecided);
  });

  await t.test("follows a succession, and no altered one", async () => {
    const proposal = join(directory, "proposal.json");
    quorate(["group", "propose", ...group, "--out", proposal]);
    for (const node of [1, 2, 3])
      quorate(["node", "approve", "--dir", join(nodes.directory, `node-${node}`), proposal]);
    const ask = () =>
      fetch(`${nodes.url(1)}/log/heads?from=1`, { headers: { "Quorate-Epoch": "0" } });
    let response;
    while ((response = await ask()).status !== 409) await sleep(100);
    const succession = new Uint8Array(await response.arrayBuffer());

    verify(await protocol.certify(session, client, utf8ToBytes("later")));
    assert.equal(session.committee.epoch, 1);
    assert.deepEqual(
      session.committee.members,
      protocol.readGroupFile(await servedGroup()).members,
    );
    assert.throws(() => protocol.openSuccession(session.committee, succession), /not later/);
    succession[1] ^= 1;
    assert.throws(() => protocol.openSuccession(committee, succession), /signature is bad/);
  });
});
