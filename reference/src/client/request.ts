import { ed25519 } from "@noble/curves/ed25519.js";
import { hexToBytes, randomBytes } from "@noble/hashes/utils.js";
import { encodeCiphertext } from "../ciphertext.js";
import { decode, encode, u32, u8 } from "../encoding.js";
import { encrypt } from "../encryption.js";
import { type Committee, publicKey } from "./committee.js";
import { H, K, u64 } from "./notation.js";
import { encodeNumber } from "./postcard.js";

export const APPLICATION = 0;
export const DRAW = 1;
const NO_EXPIRY = 2n ** 64n - 1n;

export interface Client {
  identity: Uint8Array;
  secret: Uint8Array;
}

export interface Content {
  operation: number;
  payload: Uint8Array;
  sealed?: boolean;
}

export interface Request {
  client: Client;
  bytes: Uint8Array;
  digest: Uint8Array;
  ticket: Uint8Array;
}

export function readClientFile(file: { identity: string; secret: string }): Client {
  return { identity: hexToBytes(file.identity), secret: hexToBytes(file.secret) };
}

function seal(committee: Committee, client: Client, number: bigint, envelope: Uint8Array) {
  const { chainHash } = committee;
  // The label keeps anyone else from having a copy opened as a request of their own.
  const label = K(
    "quorate/v1/seal-label",
    u8(32),
    chainHash,
    client.identity,
    encodeNumber(number),
  );
  const Y = decode(publicKey(committee, "seal_keys"), (reader) => reader.point());
  return encodeCiphertext(encrypt("tdh2", Y, label, envelope, randomBytes));
}

export function makeRequest(
  committee: Committee,
  client: Client,
  number: bigint,
  { operation, payload, sealed }: Content,
): Request {
  const nonce = randomBytes(8);
  const envelope = encode(u8(operation), nonce, payload);
  const body = sealed ? seal(committee, client, number, envelope) : envelope;
  const name = encode(client.identity, u64(number));
  const unsigned = encode(u8(sealed ? 3 : 2), name, u64(NO_EXPIRY), u32(body.length), body);
  const signed = K("quorate/v1/request", u64(32), committee.chainHash, unsigned);
  return {
    client,
    bytes: encode(unsigned, ed25519.sign(signed, client.secret)),
    digest: H("request", name, envelope),
    ticket: encode(u64(number), nonce),
  };
}
