import type { Group, Point } from "./groups.js";

/** The polynomial's value "in the exponent". The constant term comes first. */
export function evaluate(group: Group, commitment: Point[], x: number): Point {
  return group.sum(group.powers(BigInt(x), 0, commitment.length), commitment);
}

/** Lagrange's coefficients at `x`, one for each index. */
export function lagrange({ scalars }: Group, indices: number[], x: number): bigint[] {
  const difference = (a: number, b: number): bigint => scalars.create(BigInt(a - b));
  return indices.map((i) =>
    indices
      .filter((j) => j !== i)
      .map((j) => scalars.div(difference(j, x), difference(j, i)))
      .reduce((product, factor) => scalars.mul(product, factor), 1n),
  );
}
