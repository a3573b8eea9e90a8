import { H32 } from "../hash.js";
import type { Point } from "./groups.js";
import { type KeySet, makeKeySet } from "./key-set.js";
import { at, repeat } from "./lists.js";
import type { Plan } from "./plan.js";
import { evaluate, lagrange } from "./polynomial.js";

export interface Chosen {
  dealer: number;
  digest: Uint8Array;
  A: Point[];
}

export interface Outcome {
  keys: KeySet;
  /** What a confirmation says. */
  hash: Uint8Array;
}

function keySetOf({ id, scheme, purpose, k, n }: Plan, chosen: Chosen[]): KeySet {
  if (purpose.kind === "repair") return purpose.present;
  const group = scheme.keyGroup;
  const lambdas = lagrange(
    group,
    chosen.map(({ dealer }) => dealer),
    0,
  );
  const sum = repeat(k, (m) =>
    group.sum(
      lambdas,
      chosen.map(({ A }) => at(A, m)),
    ),
  );
  if (k > 1) {
    // The tilt is ρ times the polynomial's variable, so it moves every share but not the key.
    const rho = group.Hs("dkg/outcome", id, ...chosen.map(({ digest }) => digest), "tilt");
    sum[1] = at(sum, 1).add(group.times(rho, group.generator));
  }
  const epoch = purpose.kind === "reshare" ? purpose.present.epoch + 1 : 0;
  return makeKeySet(
    scheme,
    epoch,
    k,
    repeat(n + 1, (x) => evaluate(group, sum, x)),
  );
}

/** `chosen` is in the log's order. */
export function outcomeOf(plan: Plan, chosen: Chosen[]): Outcome {
  const keys = keySetOf(plan, chosen);
  return {
    keys,
    hash: H32("dkg/outcome", plan.id, ...chosen.map(({ digest }) => digest), keys.id),
  };
}
