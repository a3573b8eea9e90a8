// main.js list|check rust|npm CHECKOUT. `evidence/api.sh` says more.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import { isPublishedLibrary, manifestPromises, type Package } from "./cargo.js";
import { npmPromises } from "./npm.js";
import { rustPromises } from "./rust.js";
import type { Crate } from "./rustdoc.js";

function linesOf(name: string): string[] {
  const text = readFileSync(new URL(`../${name}`, import.meta.url), "utf8");
  return text.split("\n").filter((line) => line !== "" && !line.startsWith("#"));
}

function cratePromises(checkout: string, released: string[]): string[] {
  const target = join(checkout, "target/api");
  const cargo = (...words: string[]): string =>
    execFileSync("cargo", words, {
      cwd: checkout,
      encoding: "utf8",
      stdio: ["ignore", "pipe", "inherit"],
      env: {
        ...process.env,
        CARGO_TARGET_DIR: target,
        // rustdoc's JSON is unstable, so the reader checks its version.
        RUSTC_BOOTSTRAP: "1",
        RUSTDOCFLAGS: "-Zunstable-options --output-format=json --document-hidden-items -Awarnings",
      },
    });
  const metadata = cargo("metadata", "--no-deps", "--format-version=1");
  const packages = (JSON.parse(metadata) as { packages: Package[] }).packages.filter(
    isPublishedLibrary,
  );
  const selection = packages.map(({ name }) => `--package=${name}`);
  cargo("doc", "--quiet", "--locked", "--no-deps", "--all-features", ...selection);
  const crates = packages.map(({ name }) => {
    const path = join(target, "doc", `${name.replaceAll("-", "_")}.json`);
    return JSON.parse(readFileSync(path, "utf8")) as Crate;
  });
  const promises = rustPromises(crates, released);
  return [...promises, ...manifestPromises(packages, promises)];
}

/** What holds for every `Ciphersuite` holds for every `Frost`, which implies it. */
function withStrongerBounds(promise: string): string[] {
  return [promise, promise.replaceAll("quorate::prelude::Ciphersuite", "quorate::prelude::Frost")];
}

const [action, surface, checkout = "."] = process.argv.slice(2);
const released = action === "check" ? linesOf(`released/${surface}.txt`) : [];
const present = new Set(
  surface === "rust"
    ? cratePromises(checkout, released)
    : npmPromises(join(checkout, "bindings/wasm/dist/package")),
);

if (action === "check") {
  const excused = new Set(linesOf("compatible.txt"));
  const holding = new Set([...present].flatMap(withStrongerBounds));
  const broken = released.filter((line) => !holding.has(line) && !excused.has(line));
  broken.forEach((line) => console.error(`no longer true: ${line}`));
  console.log(`${surface}: ${released.length - broken.length} passed, ${broken.length} failed`);
  process.exitCode = broken.length > 0 || released.length === 0 ? 1 : 0;
} else {
  console.log([...present].sort().join("\n"));
}
