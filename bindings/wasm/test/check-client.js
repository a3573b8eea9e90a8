import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";

import { quorateLater } from "../../../interop/committee.js";

const hex = (text) => Buffer.from(text).toString("hex");

/** Holds what `useClient` found against an honest node and the program. */
export async function checkClient(committee, id, found) {
  const [first] = found.positions;
  const get = async (path) => (await fetch(committee.url(2) + path)).text();
  const [plain, sealed] = (await get(`/log/entries?from=${first}`))
    .split("\n", 2)
    .map((line) => JSON.parse(line).randomness);
  assert.deepEqual(found.positions, [first, first + 1, first + 3]);
  assert.deepEqual(found.randomness, [plain, sealed, plain, sealed, sealed]);
  assert.deepEqual(found.entries, [
    ["request", false, hex(id)],
    ["request", true, "00ff"],
    ["coin", false, hex("the same name")],
    ["draw", false, true],
  ]);
  assert.equal(found.sender, committee.identity.identity);
  assert.deepEqual(found.places[1], found.places[0]);
  const { randomness } = JSON.parse(await get(`/public/${found.round[0]}`));
  assert.deepEqual(found.round.slice(1), [randomness, randomness]);

  const said = [];
  for (const receipt of found.receipts) {
    const file = join(committee.directory, "saved.json");
    writeFileSync(file, JSON.stringify(receipt));
    said.push(
      (await quorateLater(["receipt", "verify", "--group", committee.groupFile, file])).trim(),
    );
  }
  committee.coin ??= said[0];
  assert.deepEqual([...found.coin, said[0]], Array(3).fill(committee.coin));
}
