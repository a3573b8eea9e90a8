import * as raw from "../generated/raw.js";
import { encoded, refuse, wideInteger } from "./arguments.js";
import { seconds, withChain } from "./chain.js";
import type { KeyShare, PublicKeySet } from "./keys.js";
import { collect, makeShare } from "./shares.js";
import type { Beacon, ChainInfo, Combined, CombineOptions, Encoded, Share } from "./types.js";

/** The randomness of a round, given drand's JSON. Throws if the round is not valid. */
export function verifyBeacon(
  info: Encoded<ChainInfo>,
  beacon: Encoded<Beacon>,
): Promise<Uint8Array> {
  return withChain(info, [beacon], (chain, beacon) => chain.verify(encoded("the beacon", beacon)));
}

/** The last round due at `time`, or 0 before genesis. */
export function roundAt(info: Encoded<ChainInfo>, time: Date = new Date()): Promise<number> {
  return withChain(info, [time], (chain, time) =>
    Number(chain.round_at(BigInt(Math.floor(seconds(time))))),
  );
}

/** When a round is due. */
export function timeOf(info: Encoded<ChainInfo>, round: number): Promise<Date> {
  return withChain(info, [], (chain) => {
    const time =
      chain.time_of(wideInteger("the round", round)) ??
      refuse("the round", "from 1, and due before the year 10000");
    return new Date(Number(time) * 1000);
  });
}

function roundBytes(round: number): Uint8Array {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setBigUint64(0, wideInteger("the round", round));
  return bytes;
}

/** One member's share of a round. Release it only once the round is due. */
export function share(key: KeyShare<"beacon">, round: number): Promise<Share<"beacon">> {
  return makeShare(key, raw.Subject.Round, () => roundBytes(round));
}

/** The round's signature, if `k` of the shares are good. */
export function combine(
  keySet: PublicKeySet<"beacon">,
  round: number,
  shares: readonly Encoded<Share<"beacon">>[],
  options?: CombineOptions,
): Promise<Combined> {
  return collect(keySet, raw.Subject.Round, () => roundBytes(round), shares, options);
}
