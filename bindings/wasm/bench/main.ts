// The package against @noble/curves and tlock-js, in turns, in one Node process.
// Every case goes from bytes to bytes on both sides, and every result is checked.

import assert from "node:assert/strict";

import { pippenger } from "@noble/curves/abstract/curve.js";
import type { WeierstrassPoint, WeierstrassPointCons } from "@noble/curves/abstract/weierstrass.js";
import { bls12_381 } from "@noble/curves/bls12-381.js";
import { beacon, bls, type ChainInfo, deal, timelock, toBytes } from "quorate";
import { type ChainClient, timelockDecrypt, timelockEncrypt } from "tlock-js";

const TURNS = 25;
const [K, N] = [43, 64];
const MESSAGE = new TextEncoder().encode("a message to sign");
const { Fr } = bls12_381.fields;
const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");

type Run<T> = (turn: number) => T | Promise<T>;

async function compare<T>(
  name: string,
  ours: Run<T>,
  theirs: Run<T>,
  check: (result: T) => unknown,
): Promise<void> {
  const sides = [ours, theirs].map((run) => ({ run, times: [] as number[] }));
  for (let turn = 0; turn < TURNS; turn++) {
    for (const { run, times } of sides) {
      const start = performance.now();
      const result = await run(turn);
      times.push(performance.now() - start);
      assert.ok(await check(result), name);
    }
  }
  const [mine = 0, peer = 0] = sides.map(({ times }) => times.sort((a, b) => a - b)[TURNS >> 1]);
  process.stdout.write(
    `| ${name} | ${peer.toFixed(1)} | ${mine.toFixed(1)} | ${(peer / mine).toFixed(1)} |\n`,
  );
}

/** A different set of signers for each turn, the same for both sides. */
function signers(turn: number): number[] {
  const rank = (index: number): number =>
    Math.imul(index * 7919 + turn, index + 104_729 * (turn + 1)) % 65_521;
  return Array.from({ length: N }, (_, i) => i + 1)
    .sort((a, b) => rank(a) - rank(b))
    .slice(0, K);
}

function lagrange(indices: number[]): bigint[] {
  const product = (factor: (other: number) => number, index: number): bigint =>
    Fr.create(
      indices.reduce(
        (total, other) => (other === index ? total : total * BigInt(factor(other))),
        1n,
      ),
    );
  const inverses = Fr.invertBatch(indices.map((index) => product((other) => other - index, index)));
  return indices.map((index, i) =>
    Fr.mul(
      product((other) => other, index),
      inverses[i] as bigint,
    ),
  );
}

interface Suite<S, P> {
  hash(message: Uint8Array): WeierstrassPoint<S>;
  sign(hashed: WeierstrassPoint<S>, secret: Uint8Array): WeierstrassPoint<S>;
  verify(
    signature: WeierstrassPoint<S>,
    hashed: WeierstrassPoint<S>,
    key: WeierstrassPoint<P>,
  ): boolean;
}

async function signatures<S, P>(
  scheme: "bls-g1" | "bls-g2",
  suite: Suite<S, P>,
  Signature: WeierstrassPointCons<S>,
  Key: WeierstrassPointCons<P>,
): Promise<void> {
  const { keySet, keyShares } = await deal(scheme, K, N);
  const shares = await Promise.all(
    keyShares.map(async (key) => toBytes(await bls.share(key, MESSAGE))),
  );
  const points = shares.map((share) => share.subarray(33));
  const signature = (await bls.combine(keySet, MESSAGE, shares)).value;
  const [key, own] = [Key.fromBytes(keySet.publicKey.toBytes()), keyShares[0]];
  assert.ok(own);
  const secret = own.export("binary").subarray(-32);
  const chosen = <T>(items: T[], turn: number): T[] =>
    signers(turn).map((index) => items[index - 1] as T);

  await compare(
    `verify, ${scheme}`,
    () => bls.verify(keySet, MESSAGE, signature),
    () => suite.verify(Signature.fromBytes(signature), suite.hash(MESSAGE), key),
    (valid) => valid,
  );
  await compare(
    `sign a share, ${scheme}`,
    async () => (await bls.share(own, MESSAGE)).point,
    () => hex(suite.sign(suite.hash(MESSAGE), secret).toBytes()),
    (point) => point === hex(points[0] as Uint8Array),
  );
  const ours: Run<Uint8Array> = async (turn) =>
    (await bls.combine(keySet, MESSAGE, chosen(shares, turn))).value;
  const isRight = (result: Uint8Array): boolean => hex(result) === hex(signature);
  await compare(
    `combine and verify ${K} of ${N}, ${scheme}`,
    ours,
    (turn) => {
      const sum = pippenger(
        Signature,
        chosen(points, turn).map((bytes) => Signature.fromBytes(bytes)),
        lagrange(signers(turn)),
      );
      assert.ok(suite.verify(sum, suite.hash(MESSAGE), key));
      return sum.toBytes();
    },
    isRight,
  );
  const decoded = points.map((bytes) => Signature.fromBytes(bytes));
  await compare(
    `the same, with noble spared decoding and verifying, ${scheme}`,
    ours,
    (turn) => pippenger(Signature, chosen(decoded, turn), lagrange(signers(turn))).toBytes(),
    isRight,
  );
}

async function timelocks(): Promise<void> {
  const { keySet, keyShares } = await deal("beacon", 1, 1);
  const signature = (
    await beacon.combine(keySet, 1, await Promise.all(keyShares.map((key) => beacon.share(key, 1))))
  ).value;
  const digest = async (bytes: Uint8Array): Promise<string> =>
    hex(new Uint8Array(await crypto.subtle.digest("SHA-256", Uint8Array.from(bytes))));
  const round = { round: 1, signature: hex(signature), randomness: await digest(signature) };
  const bare = {
    public_key: hex(keySet.publicKey.toBytes()),
    period: 3,
    genesis_time: 1,
    groupHash: "00",
    schemeID: "bls-unchained-g1-rfc9380",
  };
  const info: ChainInfo = {
    ...bare,
    hash: (await timelock.inspect(await timelock.sealArmored(bare, { round: 1 }, ""))).chainHash,
  };
  // No network: the client answers from memory.
  const client = {
    options: { disableBeaconVerification: false },
    chain: () => ({ info: async () => info }),
    get: async () => round,
  } as unknown as ChainClient;
  const [note, isNote] = [
    Buffer.alloc(1000, 1),
    (opened: Uint8Array): boolean => note.equals(opened),
  ];
  console.log = () => undefined;

  const opens = async (file: string): Promise<boolean> =>
    isNote(await timelock.open(info, file, round));
  await compare(
    "timelock seal, against tlock-js",
    () => timelock.sealArmored(info, { round: 1 }, note),
    () => timelockEncrypt(1, note, client),
    opens,
  );
  const file = await timelock.sealArmored(info, { round: 1 }, note);
  await compare<Uint8Array>(
    "timelock open, against tlock-js",
    () => timelock.open(info, file, round),
    () => timelockDecrypt(file, client),
    isNote,
  );
}

async function main(): Promise<void> {
  process.stdout.write("| operation | peer (ms) | ours (ms) | ratio |\n|---|--:|--:|--:|\n");
  await signatures("bls-g1", bls12_381.shortSignatures, bls12_381.G1.Point, bls12_381.G2.Point);
  await signatures("bls-g2", bls12_381.longSignatures, bls12_381.G2.Point, bls12_381.G1.Point);
  await timelocks();
}

void main();
