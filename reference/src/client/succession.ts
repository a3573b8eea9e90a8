import { equalBytes } from "@noble/curves/utils.js";
import { decode, encode, type Reader } from "../encoding.js";
import { ensure } from "../invalid.js";
import { isSignature } from "./bls.js";
import { type Committee, KEY_NAMES, makeCommittee, type Member, publicKey } from "./committee.js";
import { readBytes, readList, readNumber } from "./postcard.js";

const SIGNATURE_LENGTH = 48;

function readMember(reader: Reader): Member {
  const [identity, card] = [reader.bytes(32), readBytes(reader)];
  readBytes(reader); // The address is for links between members.
  return { identity, card, url: new TextDecoder().decode(readBytes(reader)) };
}

export function openSuccession(old: Committee, succession: Uint8Array): Committee {
  const value = succession.subarray(0, -SIGNATURE_LENGTH);
  const message = encode("quorate/v1/succession", old.chainHash, value);
  ensure(
    isSignature(old.keys.reply_keys, message, succession.subarray(-SIGNATURE_LENGTH)),
    "the succession's signature is bad",
  );
  const next = decode(value, (reader) => {
    const members = readList(reader, readMember);
    const keySets = KEY_NAMES.map(() => readBytes(reader));
    const order = [old.order, "async", "pbft", "hybrid"][Number(readNumber(reader) >> 56n)];
    ensure(order !== undefined, "an unknown orderer");
    readNumber(reader);
    reader.bytes(32);
    return makeCommittee(old.chainHash, order, members, keySets);
  });
  for (const name of KEY_NAMES) {
    ensure(equalBytes(publicKey(next, name), publicKey(old, name)), "a public key has changed");
    ensure(next.keys[name].epoch > old.keys[name].epoch, "the epoch is not later");
  }
  return next;
}
