import { utf8ToBytes } from "@noble/hashes/utils.js";
import type { Ciphertext, Tdh2Points } from "./ciphertext.js";
import { g, hashToGroup, scalars, times } from "./group.js";
import { Hs } from "./hash.js";

const TAG = "QUORATE-V1-TDH2-with-ristretto255_XMD:SHA-512_R255MAP_RO_";
const gBar = hashToGroup(TAG, utf8ToBytes("second generator"));

function challenge(hash: Uint8Array): bigint {
  return Hs("tdh2/challenge", hash);
}

export function tdh2Points(r: bigint, s: bigint): Tdh2Points {
  return { uBar: times(r, gBar), w: times(s, g), wBar: times(s, gBar) };
}

export function tdh2Response(r: bigint, s: bigint, hash: Uint8Array): bigint {
  return scalars.create(s + r * challenge(hash));
}

export function hasTdh2Proof({ head: { u, tdh2 }, f }: Ciphertext, hash: Uint8Array): boolean {
  if (tdh2 === null || f === null) return false;
  const { uBar, w, wBar } = tdh2;
  const e = challenge(hash);
  return times(f, g).equals(w.add(times(e, u))) && times(f, gBar).equals(wBar.add(times(e, uBar)));
}
