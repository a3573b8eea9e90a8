import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { bytesToHex as hex, hexToBytes as bytes } from "@noble/hashes/utils.js";
import * as quorate from "./dist/index.js";

const { cases } = JSON.parse(readFileSync(new URL("../vectors/split.json", import.meta.url)));

const ops = {
  split({ message, k, n, pad = null, randomness }) {
    // `randomness` is exactly what is drawn, so bytes left over are an error too.
    const { id, shares } = quorate.decode(bytes(randomness), (reader) =>
      quorate.splitSecret(bytes(message), k, n, pad, (count) => reader.bytes(count)),
    );
    return { id: hex(id), shares: shares.map(hex) };
  },

  combine({ shares }) {
    const { secret, bad } = quorate.recoverSecret(shares.map(bytes));
    return { value: secret && hex(secret), bad };
  },
};

for (const { op, name, input, output } of cases) {
  test(`${op}: ${name}`, () => assert.deepEqual(ops[op](input), output));
}

for (const [format, block] of [
  [1, null],
  [2, 32],
]) {
  const split = (secret, k, n) => quorate.splitSecret(secret, k, n, block, randomBytes);

  test(`format ${format} has a vector`, () => {
    assert.ok(cases.some(({ output }) => output.shares?.[0].startsWith(`0${format}`)));
  });

  test(`format ${format} opens to a secret of any length`, () => {
    for (const length of [0, 1, 32, 33, 65_536, 65_537]) {
      const secret = randomBytes(length);
      const { shares } = split(secret, 3, 6);
      assert.equal(hex(quorate.recoverSecret(shares.slice(2)).secret), hex(secret));
    }
  });

  test(`format ${format} refuses a share with any byte changed`, () => {
    const [share] = split(randomBytes(5), 2, 3).shares;
    for (const [position, byte] of share.entries()) {
      assert.deepEqual(quorate.recoverSecret([share.with(position, byte ^ 1)]).bad, [0]);
    }
  });

  test(`in format ${format}, an expected id decides between two splits`, () => {
    const [ours, theirs] = [split(bytes("01"), 2, 2), split(bytes("02"), 2, 3)];
    const shares = [...ours.shares, ...theirs.shares];
    assert.equal(quorate.recoverSecret(shares).secret, null);
    assert.deepEqual(quorate.recoverSecret(shares, ours.id), {
      secret: bytes("01"),
      bad: [2, 3, 4],
    });
  });
}
