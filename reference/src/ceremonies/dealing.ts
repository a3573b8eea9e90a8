import { decode } from "../encoding.js";
import { ensure } from "../invalid.js";
import { chunkingFailures, type ChunkingProof, readChunkingProof } from "./chunking-proof.js";
import type { Point } from "./groups.js";
import { at } from "./lists.js";
import type { Plan } from "./plan.js";
import { evaluate } from "./polynomial.js";
import { readSharingProof, sharingFailures, type SharingProof } from "./sharing-proof.js";
import { readStatement, type Statement } from "./statement.js";

export interface Dealing {
  dealer: number;
  statement: Statement;
  sharing: SharingProof;
  chunking: ChunkingProof;
}

export function decodeDealing(plan: Plan, dealer: number, head: Uint8Array): Dealing {
  return decode(head, (reader) => ({
    dealer,
    statement: readStatement(reader, plan, dealer),
    sharing: readSharingProof(reader, plan),
    chunking: readChunkingProof(reader, plan),
  }));
}

/** The proofs hold for any polynomial, so they do not show that it is the one the plan asks for. */
function ensureFitsPurpose({ scheme, purpose }: Plan, dealer: number, A: Point[]): void {
  switch (purpose.kind) {
    case "generate":
      return ensure(!at(A, 0).is0(), "the secret is zero");
    case "reshare":
      return ensure(at(A, 0).equals(at(purpose.present.Y, dealer)), "not the dealer's share");
    case "repair":
      return ensure(evaluate(scheme.keyGroup, A, purpose.lost).is0(), "the mask is not zero at r");
  }
}

export function ensureValidDealing(
  plan: Plan,
  { dealer, statement, sharing, chunking }: Dealing,
): void {
  ensureFitsPurpose(plan, dealer, statement.A);
  ensure(sharingFailures(plan, statement, sharing).length === 0, "the sharing proof is bad");
  ensure(chunkingFailures(plan, statement, chunking).length === 0, "the chunking proof is bad");
}
