import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";

const directory = new URL("../../../vectors/", import.meta.url);

const NOT_IN_PACKAGE = /^(frost-p256|frost-secp256k1|oprf)/;

export const vectorFiles = readdirSync(directory)
  .filter((name) => name.endsWith(".json") && !NOT_IN_PACKAGE.test(name))
  .map((name) => JSON.parse(readFileSync(new URL(name, directory), "utf8")));

assert.ok(vectorFiles.length > 0 && vectorFiles.every(({ cases }) => cases.length > 0));
