import * as raw from "../generated/raw.js";
import { binary, bytes, integer, MAX_BYTES, refuse, wideInteger } from "./arguments.js";
import { translating } from "./errors.js";
import { withInputs } from "./module.js";
import { Resource } from "./resource.js";
import type { Bytes } from "./types.js";

const MAX_SAMPLE = 2 ** 22;

/** Unbiased draws from one stream, the same in every language. */
export class Draws extends Resource {
  /** @internal */
  public constructor(stream: raw.Draws) {
    super(stream);
  }

  #take<T>(draw: (stream: raw.Draws) => T): T {
    return translating(() => draw(this.inner as raw.Draws));
  }

  bit(): boolean {
    return this.#take((stream) => stream.bit());
  }

  bytes(count: number): Uint8Array {
    return this.#take((stream) => stream.bytes(integer("count", count, MAX_BYTES)));
  }

  /** A uniform integer from `low` to `high`, both included and neither negative. */
  range(low: number, high: number): number;
  range(low: bigint, high: bigint): bigint;
  range(low: number | bigint, high: number | bigint): number | bigint {
    const value = this.#take((stream) =>
      stream.range(wideInteger("low", low), wideInteger("high", high)),
    );
    return typeof high === "bigint" ? value : Number(value);
  }

  /** `count` different integers below `population`, in the order drawn. */
  sample(count: number, population: number): number[];
  sample(count: number, population: bigint): bigint[];
  sample(count: number, population: number | bigint): number[] | bigint[] {
    const picks = this.#take((stream) =>
      stream.sample(integer("count", count, MAX_SAMPLE), wideInteger("population", population)),
    );
    return typeof population === "bigint" ? Array.from(picks) : Array.from(picks, Number);
  }

  /** A copy of `items` in a uniformly random order. */
  shuffle<T>(items: readonly T[]): T[] {
    if (!Array.isArray(items)) refuse("items", "an array");
    return this.sample(items.length, items.length).map((place) => items[place] as T);
  }
}

/** Draws from a coin or a beacon's randomness. Fix the label before the coin can be known. */
export function draws(coin: Uint8Array, label: Bytes): Promise<Draws> {
  return withInputs(
    [coin, label],
    (coin, label) => new Draws(new raw.Draws(binary("the coin", coin), bytes("the label", label))),
  );
}
