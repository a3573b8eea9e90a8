// ElGamal on group elements, which add up. It is malleable: never use it for sealed requests.

import * as raw from "../generated/raw.js";
import { binary, encoded, integer, list, parse } from "./arguments.js";
import { keyHandle, type KeyShare, type PublicKey, type PublicKeySet } from "./keys.js";
import { withInputs, withModule } from "./module.js";
import { collect, makeShare } from "./shares.js";
import type { Combined, CombineOptions, Encoded, MalleablePoint, Share } from "./types.js";

type Key = PublicKey<"elgamal"> | PublicKeySet<"elgamal">;

/** Encrypts an encoded ristretto255 element. Decoding it does not take constant time. */
export function encryptPoint(key: Key, point: Uint8Array): Promise<MalleablePoint> {
  return withModule(() => parse(raw.encrypt_point(keyHandle(key), binary("the point", point))));
}

/** Encrypts `number` times the generator. Nothing proves that it is in any range. */
export function encryptNumber(key: Key, number: number): Promise<MalleablePoint> {
  return withModule(() => parse(raw.encrypt_number(keyHandle(key), integer("the number", number))));
}

/** A ciphertext of the sum. */
export function add(ciphertexts: readonly Encoded<MalleablePoint>[]): Promise<MalleablePoint> {
  return withInputs([ciphertexts], (ciphertexts) => {
    return parse(raw.add_points(list("ciphertexts", ciphertexts, encoded)));
  });
}

/** A ciphertext of the same element that cannot be linked to this one. */
export function rerandomize(
  key: Key,
  ciphertext: Encoded<MalleablePoint>,
): Promise<MalleablePoint> {
  return withModule(() =>
    parse(raw.rerandomize(keyHandle(key), encoded("the ciphertext", ciphertext))),
  );
}

/** One party's decryption share. */
export function share(
  key: KeyShare<"elgamal">,
  ciphertext: Encoded<MalleablePoint>,
): Promise<Share<"elgamal">> {
  return makeShare(key, raw.Subject.Point, () => encoded("the ciphertext", ciphertext));
}

/** The encoded element, if `k` of the shares are good. */
export function decrypt(
  keySet: PublicKeySet<"elgamal">,
  ciphertext: Encoded<MalleablePoint>,
  shares: readonly Encoded<Share<"elgamal">>[],
  options?: CombineOptions,
): Promise<Combined> {
  return collect(
    keySet,
    raw.Subject.Point,
    () => encoded("the ciphertext", ciphertext),
    shares,
    options,
  );
}

/** The number up to `largest` that a decrypted element stands for, if there is one. */
export function toNumber(point: Uint8Array, largest: number): Promise<number | undefined> {
  return withInputs([point], (point) =>
    raw.small_number(binary("the point", point), integer("largest", largest)),
  );
}
