import { decode, encode, type Reader, u8 } from "../encoding.js";
import { H32 } from "../hash.js";
import { ensure } from "../invalid.js";
import { CIPHER_GROUPS, type Group, type Point } from "./groups.js";
import { isAscending } from "./lists.js";
import { decodeName } from "./name.js";
import { isSignedBy, SIGNATURE_LENGTH } from "./signature.js";

export interface CipherKey {
  code: number;
  group: Group;
  ek: Point;
}

export interface Card {
  bare: Uint8Array;
  name: string;
  keys: CipherKey[];
}

function readCipherKey(reader: Reader, bare: Uint8Array, name: string): CipherKey {
  const code = reader.u8();
  const group = CIPHER_GROUPS[code];
  ensure(group !== undefined, "an unknown cipher group");
  const [ek, c, z] = [group.readPoint(reader), group.readScalar(reader), group.readScalar(reader)];

  const keyAndProof = encode(ek.toBytes(), group.scalars.toBytes(c), group.scalars.toBytes(z));
  const digest = H32("dkg/card", bare, name, u8(code), keyAndProof);
  ensure(isSignedBy(bare, digest, reader.bytes(SIGNATURE_LENGTH)), "the card's signature is bad");

  // Dealers use one rⱼ for all parties, so a key derived from another party's would open its share.
  const announcement = group.sum([z, -c], [group.generator, ek]);
  ensure(
    c === group.Hs("dkg/possession", bare, u8(code), ek.toBytes(), announcement.toBytes()),
    "the proof of possession is bad",
  );
  return { code, group, ek };
}

export function decodeCard(bytes: Uint8Array): Card {
  return decode(bytes, (reader) => {
    ensure(reader.u8() === 2, "a card of another version");
    const bare = reader.bytes(64);
    const name = decodeName(reader.bytes(reader.u8()));
    const keys: CipherKey[] = [];
    do keys.push(readCipherKey(reader, bare, name));
    while (reader.remaining > 0);
    ensure(isAscending(keys.map(({ code }) => code)), "the cipher groups are out of order");
    return { bare, name, keys };
  });
}
