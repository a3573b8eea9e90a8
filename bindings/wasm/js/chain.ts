import * as raw from "../generated/raw.js";
import { encoded, refuse } from "./arguments.js";
import { borrowing, withModule } from "./module.js";

/** @internal */
export function withChain<T>(info: unknown, use: (chain: raw.Chain) => T): Promise<T> {
  return withModule(() => borrowing(new raw.Chain(encoded("the chain info", info)), use));
}

/** @internal Seconds since 1970, with their fraction. */
export function seconds(time: unknown): number {
  return time instanceof Date && time.getTime() >= 0
    ? time.getTime() / 1000
    : refuse("the time", "a Date from 1970 on");
}
