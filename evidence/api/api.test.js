// Each kind of break is noticed, and harmless changes are not.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

import { manifestPromises } from "./dist/cargo.js";
import { npmPromises } from "./dist/npm.js";
import { rustPromises } from "./dist/rust.js";

const root = mkdtempSync(join(tmpdir(), "quorate-api-"));
after(() => rmSync(root, { recursive: true }));

const lost = (released, present) => released.filter((line) => !present.includes(line));

function edited(text, from, to) {
  assert.ok(text.includes(from), from);
  return text.replace(from, to);
}

const LIBRARY = `
#[derive(Clone)] pub struct Key { secret: u8 }
impl Key { pub const fn new(seed: u8) -> Self { Self { secret: seed } } }
pub struct Reply { pub position: u64 }
pub enum Target { All, One(u16) }
#[non_exhaustive] pub enum Order { Async }
pub trait Machine { fn apply(&self); }
pub fn sign<M: AsRef<[u8]>>(key: &Key, message: M) -> Reply { loop {} }
pub use Key as Identity;`;

/** The sources are those of \`lower\`, and of \`upper\`, which depends on it. */
function document(lower, upper) {
  const env = { ...process.env, RUSTC_BOOTSTRAP: "1" };
  const run = (line) => execFileSync("sh", ["-c", line], { cwd: root, env });
  const json = "-Zunstable-options --output-format=json --document-hidden-items -o .";
  writeFileSync(join(root, "lower.rs"), lower);
  writeFileSync(join(root, "upper.rs"), upper);
  run(`rustc --edition=2024 -Awarnings --crate-type=lib --emit=metadata lower.rs`);
  run(`rustdoc --edition=2024 lower.rs ${json}`);
  run(`rustdoc --edition=2024 upper.rs --extern lower=liblower.rmeta ${json}`);
  return ["lower", "upper"].map((name) => JSON.parse(readFileSync(join(root, `${name}.json`))));
}

const releasedRust = rustPromises(document("", LIBRARY));
const lostRust = (...sources) =>
  lost(releasedRust, rustPromises(document(...sources), releasedRust));

for (const [what, from, to, line] of [
  ["a function goes", "pub fn sign", "fn sign", "upper::sign is a function"],
  ["a method is hidden", "pub const fn", "#[doc(hidden)] pub const fn", "::new: fn(u8)"],
  ["an argument changes", "key: &Key", "key: Key", "upper::sign: fn"],
  ["a bound is added", "M: AsRef", "M: Send + AsRef", "upper::sign: fn"],
  ["const goes", "const fn", "fn", "::new is const"],
  ["a derive goes", "#[derive(Clone)]", "", "implements Clone"],
  ["a type is no longer Send", "secret: u8", "secret: std::rc::Rc<u8>", "implements Send"],
  ["a field changes", "position: u64", "position: u32", "Reply.position: u64"],
  ["a field is added", "position: u64", "position: u64, extra: u8", "Reply has only"],
  ["a variant is added", "All,", "All, None,", "Target has only"],
  ["an enum is left open", "pub enum Target", "#[non_exhaustive] pub enum Target", "has only"],
  ["a variant goes", "{ Async }", "{ Pbft }", "Order::Async exists"],
  ["a trait requires more", "fn apply", "fn undo(&self); fn apply", "Machine requires only"],
  ["two names part", "pub use Key as Identity;", "pub struct Identity;", "upper::Key ="],
]) {
  test(`Rust: ${what}`, () => {
    const lines = lostRust("", edited(LIBRARY, from, to));
    assert.ok(
      lines.some((it) => it.includes(line)),
      lines.join("\n"),
    );
  });
}

test("Rust: additions, and a move to another crate, break nothing", () => {
  const open = edited(
    edited(LIBRARY, "Async", "Async, Pbft"),
    "fn apply",
    "fn undo(&self) {} fn apply",
  );
  assert.deepEqual(lostRust("", `${open} pub fn verify() {}`), []);
  const lower = `mod inner { ${LIBRARY} } pub use inner::*;`;
  const names = "Identity, Key, Machine, Order, Reply, Target";
  assert.deepEqual(lostRust(lower, `pub use lower::{${names}, sign};`), []);
  assert.notDeepEqual(lostRust(lower, `pub use lower::{${names}};`), []);
});

test("Rust: a feature leaves the default, or a public dependency moves on", () => {
  const promises = (features, req) =>
    manifestPromises(
      [{ name: "a", features, dependencies: [{ name: "rand_core", req, kind: null }] }],
      ["a::deal: fn(impl rand_core::Rng)"],
    );
  const released = promises({ default: ["bls"], bls: [] }, "^0.10");
  assert.deepEqual(lost(released, promises({ default: ["bls"], bls: [] }, "^0.10.3")), []);
  assert.deepEqual(lost(released, promises({ default: [], bls: [] }, "^0.11")), [
    "a feature default enables bls",
    "rand_core has the version 0.10",
  ]);
});

const built = new URL("../../bindings/wasm/dist/package", import.meta.url);

/** What the real package loses by one edit. */
function lostNpm(file, from, to) {
  const copy = join(root, "package");
  cpSync(built, copy, { recursive: true });
  const before = npmPromises(copy);
  writeFileSync(join(copy, file), edited(readFileSync(join(copy, file), "utf8"), from, to));
  return lost(before, npmPromises(copy)).join("\n");
}

for (const [what, file, from, to, line] of [
  ["an export goes", "types/api.d.ts", "{ verifyBeacon }", "{}", "verifyBeacon("],
  ["a class is only a type", "types/api.d.ts", ", KeyShare,", ", type KeyShare,", "KeyShare is a"],
  ["an argument is added", "types/keys.d.ts", "deal<S extends Scheme>(", "$&a: 1, ", "deal<"],
  ["a result changes", "types/beacon.d.ts", "Promise<Uint8Array>", "Promise<string>", "Uint8Array"],
  ["an option is required", "types/keys.d.ts", "DealOptions {", "DealOptions { a: 1;", "requires"],
  ["a scheme goes", "types/types.d.ts", '"bls-g1" | ', "", 'can be "bls-g1"'],
  ["require stops working", "package.json", '"require"', '"other"', "node require"],
]) {
  test(`npm: ${what}`, () => assert.ok(lostNpm(file, from, to).includes(line)));
}

test("npm: a new option or scheme breaks nothing", () => {
  assert.equal(lostNpm("types/keys.d.ts", "DealOptions {", "DealOptions { a?: 1;"), "");
  assert.equal(lostNpm("types/types.d.ts", '"bls-g1" | ', '"bls-g1" | "rsa" | '), "");
});
