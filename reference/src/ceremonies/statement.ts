import { concatBytes } from "@noble/hashes/utils.js";
import { type Reader, u16 } from "../encoding.js";
import { H32 } from "../hash.js";
import type { Point } from "./groups.js";
import { repeat } from "./lists.js";
import type { Plan } from "./plan.js";

export const CHUNKS = 16;
export const CHUNK_BOUND = 2n ** 16n;

export interface Statement {
  A: Point[];
  R: Point[];
  /** By the party's position in the plan, then by chunk. */
  C: Point[][];
  sigma: Uint8Array;
}

/** Readers take canonical encodings only, so these are the bytes that the points came from. */
export function joinPoints(points: Point[]): Uint8Array {
  return concatBytes(...points.map((point) => point.toBytes()));
}

export function readStatement(reader: Reader, plan: Plan, dealer: number): Statement {
  const { keyGroup, cipherGroup } = plan.scheme;
  const readChunks = (): Point[] => repeat(CHUNKS, () => cipherGroup.readPoint(reader));
  const A = repeat(plan.k, () => keyGroup.readPointOrIdentity(reader));
  const R = readChunks();
  const C = plan.parties.map(readChunks);
  const sigma = H32("dkg/statement", plan.id, u16(dealer), joinPoints([...A, ...R, ...C.flat()]));
  return { A, R, C, sigma };
}
