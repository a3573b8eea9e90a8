import * as raw from "../generated/raw.js";
import { binary, bytes, refuse } from "./arguments.js";
import type { KeyShare, PublicKeySet } from "./keys.js";
import { collect, makeShare } from "./shares.js";
import type { Bytes, CoinScheme, Combined, CombineOptions, Encoded, Share } from "./types.js";

/** One party's share of the coin with this name. */
export function share<S extends CoinScheme>(key: KeyShare<S>, name: Bytes): Promise<Share<S>> {
  return makeShare(key, raw.Subject.CoinName, () => bytes("the name", name));
}

/** The coin's 32 bytes, if `k` of the shares are good. Otherwise it throws `too-few-shares`, which names the bad ones. */
export function combine<S extends CoinScheme>(
  keySet: PublicKeySet<S>,
  name: Bytes,
  shares: readonly Encoded<Share<S>>[],
  options?: CombineOptions,
): Promise<Combined> {
  return collect(keySet, raw.Subject.CoinName, () => bytes("the name", name), shares, options);
}

/** Heads or tails: the lowest bit of the coin's first byte. */
export function bit(coin: Uint8Array): boolean {
  const [first = 0] =
    binary("the coin", coin).length === 32 ? coin : refuse("the coin", "32 bytes");
  return (first & 1) === 1;
}
