import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

import { quorate } from "../../../interop/committee.js";
import { api, project, root, run, write } from "./installed.js";
import { compute } from "./run-vectors.js";
import { vectorFiles } from "./vectors.js";

const {
  bls,
  coin,
  deal,
  encryption,
  frost,
  KeyShare,
  PublicKeySet,
  QuorateError,
  secret,
  timelock,
} = api;
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const text = (bytes) => Buffer.from(bytes).toString();
const at = (name) => join(project, name);
const fails = (promise, code) =>
  assert.rejects(promise, (error) => error instanceof QuorateError && error.code === code);

for (const vectors of vectorFiles) {
  test(`vectors: ${vectors.suite}`, async () => {
    assert.deepEqual(
      await compute(api, vectors),
      vectors.cases.map(({ output }) => output),
    );
  });
}

test("the module is small, and names no machine", () => {
  const module = readFileSync(at("node_modules/quorate/quorate.wasm"));
  assert.ok(gzipSync(module).length < 830_000);
  assert.ok(!module.includes(root) && !module.includes(".cargo"));
});

test("require and import share one module", () => {
  const script = `const required = require("quorate");
    import("quorate").then(async (imported) => console.log((await required.deal("coin", 1, 1)).keySet instanceof imported.PublicKeySet));`;
  assert.equal(run("node", write("both.cjs", script)).trim(), "true");
});

test("the types are precise, from ESM and CommonJS", () => {
  const source = `import { bls, coin, deal, type ErrorCode, QuorateError } from "quorate";
    export async function main(): Promise<Uint8Array> {
      const { keySet, keyShares } = await deal("coin", 1, 1);
      // @ts-expect-error: a coin key cannot sign.
      await bls.share(keyShares[0], "message");
      // @ts-expect-error: there is no such code.
      const code: ErrorCode = new QuorateError("oops", "").code;
      return (await coin.combine(keySet, code, [await coin.share(keyShares[0], code)])).value;
    }`;
  const files = [write("user.mts", source), write("user.cts", source)];
  run(
    join(root, "node_modules/.bin/tsc"),
    "--noEmit",
    "--strict",
    "--module",
    "node16",
    "--target",
    "es2022",
    ...files,
  );
  assert.throws(() => run("grep", "-rE", "(:|<|as) ?any\\b", "node_modules/quorate/types"), {
    status: 1,
  });
});

test("keys, shares and ciphertexts pass to and from the program", async () => {
  quorate(["deal", "--scheme", "bls-g2-pop", "-k", "2", "-n", "2", "--out", at("keys")]);
  const keySet = await PublicKeySet.import(readFileSync(at("keys/public.json")), "bls-g2-pop");
  const key = await KeyShare.import(readFileSync(at("keys/share-1.json")));
  assert.equal(text(key.export()), readFileSync(at("keys/share-1.json"), "utf8"));
  const [ours, theirs] = [
    await bls.share(key, "m"),
    quorate(["sign", "share", "--key", at("keys/share-2.json")], "m"),
  ];
  const files = [write("ours", JSON.stringify(ours)), write("theirs", theirs)];
  const { value } = await bls.combine(keySet, "m", [ours, theirs]);
  assert.equal(
    hex(value),
    text(quorate(["sign", "combine", "--public", at("keys/public.json"), ...files], "m")).trim(),
  );
  assert.deepEqual(
    [await bls.verify(keySet, "m", value), await bls.verify(keySet.publicKey, "x", value)],
    [true, false],
  );
  const other = await KeyShare.import(readFileSync(at("keys/share-2.json"), "utf8"));
  const proof = await bls.combinePossession(keySet, [
    await bls.possessionShare(key),
    await bls.possessionShare(other),
  ]);
  assert.deepEqual(
    [await bls.verifyPossession(keySet, proof.value), await bls.verifyPossession(keySet, value)],
    [true, false],
  );

  const sealing = await deal("tdh2", 1, 1);
  const [publicFile, keyFile] = [
    write("public.json", JSON.stringify(sealing.keySet)),
    write("key.json", sealing.keyShares[0].export()),
  ];
  const ciphertext = await encryption.encrypt(sealing.keySet, "there", { label: "é" });
  const share = write(
    "share",
    quorate(["decrypt", "share", "--key", keyFile, "--label", "é"], ciphertext),
  );
  assert.equal(
    text(quorate(["decrypt", "combine", "--public", publicFile, share], ciphertext)),
    "there",
  );
  const back = quorate(["encrypt", "--public", publicFile], "back");
  assert.equal(
    text(
      (
        await encryption.decrypt(sealing.keySet, back, [
          await encryption.share(sealing.keyShares[0], back),
        ])
      ).value,
    ),
    "back",
  );

  for (const [length, suffix] of [
    [32, "txt"],
    [5000, "bin"],
  ]) {
    const message = Buffer.alloc(length, 7);
    const { shares } = await secret.split(message, 2, 2);
    assert.deepEqual(
      quorate(["secret", "combine", write("a", shares[0]), write("b", shares[1])]),
      message,
    );
    quorate(["secret", "split", "-k", "1", "-n", "1", "--out", at(suffix)], message);
    assert.equal(
      hex((await secret.combine([readFileSync(at(`${suffix}/share-1.${suffix}`))])).value),
      hex(message),
    );
  }

  const { info, beacon } = vectorFiles.find(({ suite }) => suite === "timelock").cases[1].input;
  const chain = ["--info", write("info", JSON.stringify(info))];
  assert.equal(hex(await api.verifyBeacon(info, beacon)), beacon.randomness);
  const sealed = await timelock.sealArmored(info, { round: beacon.round }, "note");
  await fails(timelock.sealArmored(info, await api.beacon.timeOf(info, 1), ""), "invalid-argument");
  assert.equal(
    text(
      quorate(
        ["timelock", "open", ...chain, "--beacon", write("round", JSON.stringify(beacon))],
        sealed,
      ),
    ),
    "note",
  );
  assert.equal(
    text(
      await timelock.open(
        info,
        quorate(["timelock", "seal", ...chain, "--round", "1000"], "note"),
        async () => beacon,
      ),
    ),
    "note",
  );
  await fails(
    timelock.open(
      info,
      await timelock.sealArmored(info, new Date(Date.now() + 60_000), ""),
      assert.fail,
    ),
    "too-early",
  );
  await fails(api.verifyBeacon(info, { ...beacon, round: 1 }), "invalid-beacon");
});

test("FROST nonces sign once, and the program joins in", async () => {
  const { keySet, keyShares } = await deal("frost-ed25519", 2, 2);
  const theirs = ["--key", write("frost.json", keyShares[1].export()), "--nonces", at("nonces")];
  const nonces = await frost.commit(keyShares[0]);
  const commitments = [JSON.stringify(nonces.commitment), quorate(["frost", "commit", ...theirs])];
  await fails(frost.sign(keyShares[0], nonces, "m", commitments.slice(0, 1)), "too-few-shares");
  const [once, twice] = [0, 1].map(() => frost.sign(keyShares[0], nonces, "m", commitments));
  await fails(twice, "disposed");
  const files = commitments.map((commitment, i) => write(`c${i}`, commitment));
  const shares = [await once, quorate(["frost", "sign", ...theirs, ...files], "m")];
  const { value } = await frost.combine(keySet, "m", commitments, shares);
  const key = await crypto.subtle.importKey("raw", keySet.publicKey.toBytes(), "Ed25519", false, [
    "verify",
  ]);
  assert.ok(
    (await crypto.subtle.verify("Ed25519", key, value, Buffer.from("m"))) &&
      (await frost.verify(keySet, "m", value)),
  );
  assert.equal(await frost.verify(keySet, "m", value.subarray(1)), false);
});

test("errors carry a code and the rejected", async () => {
  const { keySet, keyShares } = await deal("coin", 2, 3);
  const [a, b, c] = await Promise.all(keyShares.map((key) => coin.share(key, "name")));
  const bad = [
    null,
    { ...b, point: c.point },
    await coin.share(keyShares[1], "other"),
    { ...b, index: 65_538 },
  ];
  const error = await coin.combine(keySet, "name", [a, ...bad]).catch((error) => error);
  assert.ok(error instanceof Error && error.code === "too-few-shares");
  const codes = ["malformed", "invalid-share", "wrong-subject", "invalid-index"];
  assert.deepEqual(
    error.rejected.map(({ position, code }) => [position, code]),
    codes.map((code, i) => [i + 1, code]),
  );
  assert.equal((await coin.combine(keySet, "name", [...bad, a, b])).rejected.length, 4);

  await fails(deal("coin", 4, 3), "invalid-threshold");
  await fails(deal("coin", 2 ** 32 + 1, 3), "invalid-argument");
  await fails(deal("rsa", 1, 1), "invalid-argument");
  await fails(bls.share(keyShares[0], "m"), "wrong-scheme");
  await fails(coin.share(keyShares[0], "\ud800"), "invalid-argument");
  await fails(coin.share(keyShares[0], new Uint8Array(2 ** 27 + 1)), "too-large");
});

test("a misplaced option is refused, not ignored", async () => {
  const { id, shares } = await secret.split("secret", 1, 1);
  await fails(secret.combine(shares, id), "invalid-argument");
  await fails(secret.combine(shares, { Id: id }), "invalid-argument");
  await fails(deal("coin", 1, 1, new Uint8Array(32).fill(1)), "invalid-argument");
  await fails(
    encryption.encrypt((await deal("tdh2", 1, 1)).keySet, "", "label"),
    "invalid-argument",
  );
  await fails(secret.split(new Uint8Array(2 ** 26), 2, 2), "too-large");
});

test("an input may be wiped as soon as the call returns, even the first", () => {
  const script = `import { secret } from "quorate";
    for (const _ of ["loading", "loaded"]) {
      const input = Buffer.from("hello");
      const pending = secret.split(input, 1, 1);
      input.fill(0);
      console.log(Buffer.from((await secret.combine((await pending).shares)).value).toString());
    }`;
  assert.equal(run("node", write("wipe.js", script)), "hello\nhello\n");
});

test("no bad argument breaks the module", async () => {
  const [{ keySet, keyShares }, circular] = [await deal("coin", 1, 1), {}];
  circular.self = circular;
  const values = [
    undefined,
    null,
    -1,
    1.5,
    3,
    2n ** 70n,
    "",
    "{",
    [],
    [null],
    {},
    circular,
    new Uint8Array(32),
    Uint8Array.of(1, 3),
    new Date(NaN),
    keySet,
    keyShares[0],
  ];
  const namespaces = [api, ...Object.values(api).filter((value) => typeof value === "object")];
  const functions = namespaces
    .flatMap(Object.values)
    .filter((value) => typeof value === "function" && !/^class/.test(value));
  let [seed, refused] = [1, 0];
  const pick = () => values[(seed = (seed * 48_271) % 2_147_483_647) % values.length];
  for (const call of [...functions, PublicKeySet.import, KeyShare.import, api.PublicKey.import]) {
    for (let attempt = 0; attempt < 300; attempt++) {
      try {
        await call(pick(), pick(), pick(), pick());
      } catch (error) {
        assert.ok(
          error instanceof QuorateError && error.code !== "internal",
          `${call.name}: ${error.stack}`,
        );
        refused++;
      }
    }
  }
  assert.ok(refused > 10_000);
  assert.equal(
    (await coin.combine(keySet, "", [await coin.share(keyShares[0], "")])).value.length,
    32,
  );
});

test("secrets stay out of logs, and are gone from the heap once disposed of", () => {
  const script = `import { inspect } from "node:util";
    import { coin, deal } from "quorate";
    let memory;
    const instantiate = WebAssembly.instantiate;
    WebAssembly.instantiate = (...input) => instantiate(...input).then((made) => ((memory ??= made.instance?.exports.memory), made));
    const { keyShares: [key] } = await deal("coin", 2, 2);
    const secret = Buffer.from(key.export("binary").slice(-32));
    await coin.share(key, key.export());
    // The stack takes the first mebibyte, and is not wiped.
    const inHeap = () => [secret, secret.toString("hex")].some((form) => Buffer.from(memory.buffer, 2 ** 20).includes(form));
    const shown = (inspect(key, { showHidden: true }) + JSON.stringify(key)).includes(secret.toString("hex"));
    const before = inHeap();
    key.dispose();
    console.log(JSON.stringify([shown, before, inHeap(), await coin.share(key, "").catch((error) => error.code)]));`;
  assert.deepEqual(JSON.parse(run("node", write("dispose.js", script))), [
    false,
    true,
    false,
    "disposed",
  ]);
});
