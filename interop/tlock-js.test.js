import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { test } from "node:test";

import { HttpCachingChain, HttpChainClient, timelockDecrypt, timelockEncrypt } from "tlock-js";

import { quorate, startCommittee } from "./committee.js";

test("tlock-js and quorate open each other's files", { timeout: 240_000 }, async (t) => {
  const committee = await startCommittee(t);
  const client = new HttpChainClient(new HttpCachingChain(committee.url(1)));
  const info = ["--info", committee.groupFile];
  const seal = (message, ...options) => quorate(["timelock", "seal", ...info, ...options], message);
  const open = (file) => quorate(["timelock", "open", ...info, "--url", committee.url(2)], file);
  // tlock-js logs every beacon that it fetches.
  t.mock.method(console, "log", () => undefined);

  const later = seal("later", "--after", "3s", "--armor");
  assert.throws(() => open(later), /too early/);
  await assert.rejects(timelockDecrypt(later.toString(), client), /too early/);

  for (const length of [1, 100, 65_536, 65_537]) {
    const message = randomBytes(length);
    assert.deepEqual(open(await timelockEncrypt(1, message, client)), message);
    const armored = seal(message, "--round", "1", "--armor").toString();
    assert.deepEqual(await timelockDecrypt(armored, client), message);
    const binary = seal(message, "--round", "1").toString("latin1");
    assert.deepEqual(await timelockDecrypt(binary, client), message);
  }

  // Every length of the armor's last line.
  for (let length = 1; length <= 48; length++) {
    const message = randomBytes(length);
    const file = seal(message, "--round", "1", "--armor").toString();
    assert.deepEqual(await timelockDecrypt(file, client), message, file);
  }

  while (!quorateOpens(later)) await new Promise((resolve) => setTimeout(resolve, 200));
  assert.equal((await timelockDecrypt(later.toString(), client)).toString(), "later");

  function quorateOpens(file) {
    try {
      return open(file).toString() === "later";
    } catch (error) {
      assert.match(error.message, /too early/);
      return false;
    }
  }
});
