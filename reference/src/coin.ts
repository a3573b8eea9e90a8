import { bytesToNumberLE } from "@noble/curves/utils.js";
import { hashToGroup, type Point } from "./group.js";
import { H32 } from "./hash.js";
import { makeTopic, type Topic } from "./share.js";

const TAG = "QUORATE-V1-COIN-with-ristretto255_XMD:SHA-512_R255MAP_RO_";

export function coinTopic(name: Uint8Array): Topic {
  return makeTopic("coin", hashToGroup(TAG, name), name);
}

export function coinValue({ context }: Topic, S: Point): Uint8Array {
  return H32("coin", context, S);
}

export function coinBit(coin: Uint8Array): boolean {
  return bytesToNumberLE(coin) % 2n === 1n;
}
