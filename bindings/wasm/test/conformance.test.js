import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { api } from "./installed.js";

const directory = process.env.QUORATE_CONFORMANCE;
const options = { skip: !directory && "needs outside vectors" };
const load = (name) => JSON.parse(readFileSync(join(directory, name), "utf8"));

test("drand's real beacons verify", options, async () => {
  const files = readdirSync(join(directory, "drand")).filter((name) => name.endsWith(".json"));
  const rounds = files
    .map((name) => load(`drand/${name}`))
    .flatMap(({ info, beacons }) => beacons.map((beacon) => [info, beacon]));
  assert.equal(rounds.length, 46);
  for (const [info, beacon] of rounds) {
    assert.equal(
      Buffer.from(await api.verifyBeacon(info, beacon)).toString("hex"),
      beacon.randomness,
    );
    await assert.rejects(api.verifyBeacon(info, { ...beacon, round: beacon.round + 1 }), {
      code: "invalid-beacon",
    });
  }
});

test("tlock's files open", options, async () => {
  for (const { file, chain, round, signature, expect, plaintext_sha256 } of load(
    "tlock/vectors.json",
  ).cases) {
    const opened = api.timelock.open(
      load(`drand/${chain}.json`).info,
      readFileSync(join(directory, "tlock", file)),
      { round, signature },
    );
    if (expect === "ok")
      assert.equal(
        createHash("sha256")
          .update(await opened)
          .digest("hex"),
        plaintext_sha256,
      );
    else await assert.rejects(opened, api.QuorateError);
  }
});
