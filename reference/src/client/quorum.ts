import { isDeepStrictEqual } from "node:util";

/** What at least `count` of the values are. A member must have given only one of them. */
export function agreed<T>(values: (T | undefined)[], count: number): T | undefined {
  const given = values.filter((value) => value !== undefined);
  return given.find(
    (value) => given.filter((other) => isDeepStrictEqual(other, value)).length >= count,
  );
}
