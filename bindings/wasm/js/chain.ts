import * as raw from "../generated/raw.js";
import { encoded, refuse } from "./arguments.js";
import { borrowing, withInputs } from "./module.js";

/** @internal */
export function withChain<A extends unknown[], T>(
  info: unknown,
  inputs: [...A],
  use: (chain: raw.Chain, ...inputs: A) => T,
): Promise<T> {
  return withInputs([info, ...inputs], (info, ...inputs) =>
    borrowing(new raw.Chain(encoded("the chain info", info)), (chain) => use(chain, ...inputs)),
  );
}

/** @internal Seconds since 1970, with their fraction. */
export function seconds(time: unknown): number {
  return time instanceof Date && time.getTime() >= 0
    ? time.getTime() / 1000
    : refuse("the time", "a Date from 1970 on");
}
