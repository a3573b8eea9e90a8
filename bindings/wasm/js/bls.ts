import * as raw from "../generated/raw.js";
import { binary, bytes, known, list, toHex, untrusted } from "./arguments.js";
import { keyHandle, type KeyShare, type PublicKey, type PublicKeySet, setHandle } from "./keys.js";
import { withModule } from "./module.js";
import { collect, makeShare, toCombined } from "./shares.js";
import type {
  BlsScheme,
  Bytes,
  Combined,
  CombineOptions,
  Encoded,
  PartialSignature,
  PopScheme,
  Share,
} from "./types.js";

/** One party's share of a signature. */
export function share<S extends BlsScheme>(key: KeyShare<S>, message: Bytes): Promise<Share<S>> {
  return makeShare(key, raw.Subject.Message, () => bytes("the message", message));
}

/** The verified signature, if `k` of the shares are good. Otherwise it throws `too-few-shares`, which names the bad ones. */
export function combine<S extends BlsScheme>(
  keySet: PublicKeySet<S>,
  message: Bytes,
  shares: readonly Encoded<Share<S>>[],
  options?: CombineOptions,
): Promise<Combined> {
  return collect(keySet, raw.Subject.Message, () => bytes("the message", message), shares, options);
}

/** {@link combine} for bare partial signatures. One of our shares is `{ index, signature: point }`. */
export function combinePartials(
  keySet: PublicKeySet<BlsScheme>,
  message: Bytes,
  partials: readonly PartialSignature[],
  options?: CombineOptions,
): Promise<Combined> {
  const inHex = (name: string, partial: unknown): Uint8Array => {
    const { index, signature } = Object(partial) as { index?: unknown; signature?: unknown };
    return untrusted(
      name,
      ArrayBuffer.isView(signature)
        ? { index, signature: toHex(signature as Uint8Array) }
        : partial,
    );
  };
  return withModule(() =>
    toCombined(
      raw.combine_partials(
        setHandle(keySet),
        bytes("the message", message),
        list("partials", partials, inHex),
        Boolean(known(options, "audit").audit),
      ),
    ),
  );
}

/** Whether the signature is valid. Bytes that are no signature at all give `false`. */
export function verify(
  key: PublicKey<BlsScheme> | PublicKeySet<BlsScheme>,
  message: Bytes,
  signature: Uint8Array,
): Promise<boolean> {
  return withModule(() =>
    raw.verify_bls(
      keyHandle(key),
      bytes("the message", message),
      binary("the signature", signature),
    ),
  );
}

/** One party's share of the proof of possession for its key set's public key. */
export function possessionShare<S extends PopScheme>(key: KeyShare<S>): Promise<Share<S>> {
  return makeShare(key, raw.Subject.Possession, () => new Uint8Array());
}

/** The proof of possession, if `k` of the shares are good. */
export function combinePossession<S extends PopScheme>(
  keySet: PublicKeySet<S>,
  shares: readonly Encoded<Share<S>>[],
  options?: CombineOptions,
): Promise<Combined> {
  return collect(keySet, raw.Subject.Possession, () => new Uint8Array(), shares, options);
}

/** Whether the proof of possession is valid. */
export function verifyPossession(
  key: PublicKey<PopScheme> | PublicKeySet<PopScheme>,
  proof: Uint8Array,
): Promise<boolean> {
  return withModule(() => raw.verify_bls(keyHandle(key), undefined, binary("the proof", proof)));
}
