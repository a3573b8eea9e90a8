import { bytesToNumberLE } from "@noble/curves/utils.js";
import { H, type Stream } from "./hash.js";
import { ensure } from "./invalid.js";

const WORDS = 2n ** 64n;

export class Draws {
  private readonly stream: Stream;

  constructor(coin: Uint8Array, label: Uint8Array) {
    this.stream = H("draws", coin, label);
  }

  bytes(count: number): Uint8Array {
    return this.stream.next(count);
  }

  bit(): boolean {
    return bytesToNumberLE(this.bytes(1)) % 2n === 1n;
  }

  below(m: bigint): bigint {
    ensure(1n <= m && m <= WORDS, "the bound is outside 1 to 2⁶⁴");
    for (;;) {
      const w = bytesToNumberLE(this.bytes(8));
      if (w < WORDS - (WORDS % m)) return w % m;
    }
  }

  range(low: bigint, high: bigint): bigint {
    return low + this.below(high - low + 1n);
  }

  /** The numbers 0 to `count` − 1, shuffled. */
  shuffle(count: number): number[] {
    return this.sample(count, BigInt(count)).map(Number);
  }

  sample(count: number, population: bigint): bigint[] {
    // The population may not fit in memory, so only the items that moved are kept.
    const moved = new Map<bigint, bigint>();
    const itemAt = (position: bigint): bigint => moved.get(position) ?? position;
    const chosen: bigint[] = [];
    for (let p = 0n; p < count; p++) {
      const other = p + this.below(population - p);
      chosen.push(itemAt(other));
      moved.set(other, itemAt(p));
    }
    return chosen;
  }
}
