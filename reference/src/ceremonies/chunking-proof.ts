// Shows that the chunks are small enough for their recipients to find by search.

import { bytesToNumberBE, bytesToNumberLE, numberToBytesBE } from "@noble/curves/utils.js";
import { concatBytes } from "@noble/hashes/utils.js";
import type { Reader } from "../encoding.js";
import { H } from "../hash.js";
import { ensure } from "../invalid.js";
import type { Point } from "./groups.js";
import { at, repeat } from "./lists.js";
import type { Plan } from "./plan.js";
import { CHUNK_BOUND, CHUNKS, joinPoints, type Statement } from "./statement.js";

const ROUNDS = 128;

export interface ChunkingProof {
  ek0: Point;
  B: Point[];
  C: Point[];
  sums: bigint[];
  /** `D₀`, and then one for each party. */
  D: Point[];
  Y: Point;
  zBeta: bigint;
  z: bigint[];
}

export function readChunkingProof(reader: Reader, { scheme, parties }: Plan): ChunkingProof {
  const point = (): Point => scheme.cipherGroup.readPoint(reader);
  const scalar = (): bigint => scheme.cipherGroup.readScalar(reader);
  const S = BigInt(CHUNKS * parties.length) * (CHUNK_BOUND - 1n);
  const Z = 256n * S;
  const sum = (): bigint => {
    const value = bytesToNumberBE(reader.bytes(8));
    ensure(value < Z, "a sum is not below Z");
    return value;
  };
  return {
    ek0: point(),
    B: repeat(ROUNDS, point),
    C: repeat(ROUNDS, point),
    sums: repeat(ROUNDS, sum),
    D: repeat(parties.length + 1, point),
    Y: point(),
    zBeta: scalar(),
    z: parties.map(scalar),
  };
}

const total = (terms: bigint[]): bigint => terms.reduce((sum, term) => sum + term, 0n);

/** The names of the equations that do not hold. A valid proof has none. */
export function chunkingFailures(
  { scheme: { cipherGroup: group }, parties }: Plan,
  statement: Statement,
  { ek0, B, C, sums, D, Y, zBeta, z }: ChunkingProof,
): string[] {
  const h = group.generator;
  const part1 = joinPoints([ek0, ...B, ...C]);
  const part2 = concatBytes(...sums.map((sum) => numberToBytesBE(sum, 8)));
  const part3 = joinPoints([...D, Y]);
  const subsets = H("dkg/chunking/subsets", statement.sigma, part1);
  const y = group.Hs("dkg/chunking", statement.sigma, part1, part2, part3);

  // Rounds count from 1, so position `p` has the bit `p` and the power `p + 1`.
  const yPowers = group.powers(y, 1, ROUNDS);
  const w = parties.map(() =>
    repeat(CHUNKS, () => {
      const bits = bytesToNumberLE(subsets.next(ROUNDS / 8));
      return total(yPowers.filter((_, p) => (bits >> BigInt(p)) & 1n));
    }),
  );
  const foldedSums = total(sums.map((sum, p) => at(yPowers, p) * sum));

  const failures: string[] = [];
  const check = (name: string, left: Point, right: Point): void => {
    if (!left.equals(right)) failures.push(name);
  };
  w.forEach((weights, p) =>
    check(
      `party ${p + 1}`,
      group.sum(weights, statement.R).add(at(D, p + 1)),
      group.times(at(z, p), h),
    ),
  );
  check("blinders", group.sum(yPowers, B).add(at(D, 0)), group.times(zBeta, h));
  check(
    "sums",
    group.sum([...w.flat(), ...yPowers], [...statement.C.flat(), ...C]).add(Y),
    group.sum([...z, zBeta, foldedSums], [...parties.map(({ ek }) => ek), ek0, h]),
  );
  return failures;
}
