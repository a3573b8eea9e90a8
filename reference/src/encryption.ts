import { bodyDigest, decryptBody, encryptBody } from "./body.js";
import {
  type Ciphertext,
  ciphertextHeader,
  decodeCiphertext,
  encodeHead,
  type EncryptionScheme,
  type Head,
} from "./ciphertext.js";
import { g, type Point, type RandomBytes, randomScalar, times } from "./group.js";
import { H32 } from "./hash.js";
import { sameHeader } from "./header.js";
import { ensure, unlessInvalid } from "./invalid.js";
import { makeTopic, type Topic } from "./share.js";
import { hasTdh2Proof, tdh2Points, tdh2Response } from "./tdh2.js";

function bodyKey(Y: Point, head: Head, S: Point): Uint8Array {
  return H32("encryption/key", Y, encodeHead(head), S);
}

function ciphertextHash(Y: Point, head: Head, body: Uint8Array): Uint8Array {
  return H32("ciphertext", Y, encodeHead(head), bodyDigest(body));
}

export function encrypt(
  scheme: EncryptionScheme,
  Y: Point,
  label: Uint8Array,
  message: Uint8Array,
  random: RandomBytes,
): Ciphertext {
  const r = randomScalar(random);
  const s = scheme === "tdh2" ? randomScalar(random) : null;
  const tdh2 = s === null ? null : tdh2Points(r, s);
  const head = { header: ciphertextHeader(scheme, Y), u: times(r, g), tdh2, label };
  const body = encryptBody(bodyKey(Y, head, times(r, Y)), message);
  return { head, body, f: s === null ? null : tdh2Response(r, s, ciphertextHash(Y, head, body)) };
}

/** Only a valid ciphertext has a topic, and so only a valid one gets shares. */
export function decryptionTopic(scheme: EncryptionScheme, Y: Point, ciphertext: Ciphertext): Topic {
  const { head, body } = ciphertext;
  ensure(sameHeader(head.header, ciphertextHeader(scheme, Y)), "the ciphertext is for another key");
  const hash = ciphertextHash(Y, head, body);
  if (scheme === "tdh2") ensure(hasTdh2Proof(ciphertext, hash), "the ciphertext's proof is wrong");
  return makeTopic(scheme, head.u, hash);
}

export function isValidCiphertext(scheme: EncryptionScheme, Y: Point, bytes: Uint8Array): boolean {
  return unlessInvalid(() => decryptionTopic(scheme, Y, decodeCiphertext(scheme, bytes))) !== null;
}

export function decrypt(Y: Point, { head, body }: Ciphertext, S: Point): Uint8Array {
  return decryptBody(bodyKey(Y, head, S), body);
}
