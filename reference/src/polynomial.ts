import { identity, type Point, scalars, times } from "./group.js";

/** The constant term comes first. */
export function evaluate(coefficients: bigint[], at: number): bigint {
  return coefficients.reduceRight(
    (sum, coefficient) => scalars.create(sum * BigInt(at) + coefficient),
    0n,
  );
}

/** The value at `at` of the polynomial of lowest degree through the indexed points. */
export function interpolate(points: Map<number, Point>, at: number): Point {
  let sum = identity;
  for (const [i, point] of points) {
    let lambda = 1n;
    for (const j of points.keys()) {
      if (j === i) continue;
      lambda = scalars.mul(
        lambda,
        scalars.div(scalars.create(BigInt(j - at)), scalars.create(BigInt(j - i))),
      );
    }
    sum = sum.add(times(lambda, point));
  }
  return sum;
}

/** Whether the values at 0, 1, 2, … lie on one polynomial of degree below `k`. */
export function hasDegreeBelow(k: number, values: Point[]): boolean {
  const firstK = new Map(values.slice(0, k).entries());
  return values.every((value, at) => at < k || interpolate(firstK, at).equals(value));
}
