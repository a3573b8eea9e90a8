import { hexToBytes } from "@noble/hashes/utils.js";
import { decodeKeySet, type KeySet } from "../ceremonies/key-set.js";
import { at } from "../ceremonies/lists.js";
import { readScheme } from "../ceremonies/schemes.js";
import { decode, encode, u16, u32, u8 } from "../encoding.js";
import { ensure } from "../invalid.js";

/** In the order of docs/formats.md, each with its scheme's code. */
const KEY_SETS = [
  ["beacon_keys", 7],
  ["coin_keys", 5],
  ["draw_keys", 5],
  ["seal_keys", 9],
  ["reply_keys", 1],
] as const;

export type KeyName = (typeof KEY_SETS)[number][0];
export const KEY_NAMES: KeyName[] = KEY_SETS.map(([name]) => name);

interface KeySetJson {
  key_set: string;
  epoch: number;
  k: number;
  n: number;
  public_key: string;
  public_shares: string[];
}

export interface GroupFile extends Record<KeyName, KeySetJson> {
  format: string;
  version: number;
  chain_hash: string;
  period: number;
  genesis_time: number;
  genesis_seed: string;
  order: string;
  members: { identity: string; card: string; url: string }[];
}

export interface Member {
  identity: Uint8Array;
  card: Uint8Array;
  url: string;
}

export interface Committee {
  chainHash: Uint8Array;
  order: string;
  members: Member[];
  keys: Record<KeyName, KeySet & { code: number }>;
  n: number;
  t: number;
  epoch: number;
}

/** `keySets` are the five binary forms. Decoding them checks that each is consistent. */
export function makeCommittee(
  chainHash: Uint8Array,
  order: string,
  members: Member[],
  keySets: Uint8Array[],
): Committee {
  const n = members.length;
  const entries = KEY_SETS.map(([name, code], place) => {
    const keys = decodeKeySet(decode(u8(code), readScheme), at(keySets, place));
    ensure(keys.n === n, "not one public share to a member");
    return [name, { ...keys, code }];
  });
  const keys = Object.fromEntries(entries) as Committee["keys"];
  const t = Math.floor((n - 1) / 3);
  return { chainHash, order, members, keys, n, t, epoch: keys.reply_keys.epoch };
}

export function readGroupFile(file: GroupFile): Committee {
  ensure(file.format === "quorate/group" && file.version === 1, "not a group file of version 1");
  const members = file.members.map(({ identity, card, url }) => ({
    identity: hexToBytes(identity),
    card: hexToBytes(card),
    url,
  }));
  const keySets = KEY_SETS.map(([name, code]) => {
    const { key_set, epoch, k, n, public_key, public_shares } = file[name];
    const points = [public_key, ...public_shares].map((point) => hexToBytes(point));
    const header = encode(u8(1), u8(1), u8(code), hexToBytes(key_set), u32(epoch));
    return encode(header, u16(k), u16(n), ...points);
  });
  return makeCommittee(hexToBytes(file.chain_hash), file.order, members, keySets);
}

export function publicKey({ keys }: Committee, name: KeyName): Uint8Array {
  return at(keys[name].Y, 0).toBytes();
}
