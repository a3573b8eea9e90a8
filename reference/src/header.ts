import { equalBytes } from "@noble/curves/utils.js";
import { encode, type Reader, u32, u8 } from "./encoding.js";
import { ensure } from "./invalid.js";

const VERSION = 1;
const KIND_CODES = {
  "public-key-set": 1,
  "key-share": 2,
  share: 3,
  ciphertext: 4,
  "point-ciphertext": 5,
};
const SCHEME_CODES = { coin: 5, elgamal: 8, tdh2: 9 };

export type Kind = keyof typeof KIND_CODES;
export type Scheme = keyof typeof SCHEME_CODES;

export interface Header {
  scheme: Scheme;
  keySet: Uint8Array;
  epoch: number;
}

export function encodeHeader(kind: Kind, { scheme, keySet, epoch }: Header): Uint8Array {
  return encode(u8(VERSION), u8(KIND_CODES[kind]), u8(SCHEME_CODES[scheme]), keySet, u32(epoch));
}

export function readHeader(reader: Reader, kind: Kind, scheme: Scheme): Header {
  ensure(reader.u8() === VERSION, "another version");
  ensure(reader.u8() === KIND_CODES[kind], `not a ${kind}`);
  ensure(reader.u8() === SCHEME_CODES[scheme], `not of the scheme ${scheme}`);
  return { scheme, keySet: reader.bytes(16), epoch: reader.u32() };
}

export function sameHeader(left: Header, right: Header): boolean {
  return (
    left.scheme === right.scheme &&
    equalBytes(left.keySet, right.keySet) &&
    left.epoch === right.epoch
  );
}
