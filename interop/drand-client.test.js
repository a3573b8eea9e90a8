import assert from "node:assert/strict";
import { test } from "node:test";

import { fetchBeacon, watch } from "drand-client";

import { client, startCommittee } from "./committee.js";

test("drand-client verifies rounds after a node is killed", { timeout: 60_000 }, async (t) => {
  const committee = await startCommittee(t);
  const before = await fetchBeacon(client(committee.url(1), committee));
  committee.kill(1);

  const watched = [];
  const stop = new AbortController();
  for await (const beacon of watch(client(committee.url(2), committee), stop)) {
    watched.push(beacon);
    if (beacon.round >= before.round + 3) break;
  }
  stop.abort();
  assert.ok(watched.length > 0);
  await assert.rejects(fetchBeacon(client(committee.url(1), committee)));

  const urls = [committee.url(3), `${committee.url(4)}/${committee.chainHash}`];
  for (const beacon of [before, ...watched]) {
    for (const url of urls) {
      assert.deepEqual(await fetchBeacon(client(url, committee), beacon.round), beacon);
    }
  }

  // The client really does verify: it refuses one round's signature under another's number.
  const lying = client(committee.url(2), committee);
  lying.get = async (round) => ({ ...before, round });
  await assert.rejects(fetchBeacon(lying, before.round + 1), /not valid/);
});
