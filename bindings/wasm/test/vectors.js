import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";

const directory = new URL("../../../vectors/", import.meta.url);

export const vectorFiles = readdirSync(directory)
  .filter((name) => name.endsWith(".json"))
  .map((name) => JSON.parse(readFileSync(new URL(name, directory), "utf8")));

assert.ok(vectorFiles.length > 0 && vectorFiles.every(({ cases }) => cases.length > 0));
