import * as raw from "../generated/raw.js";
import { binary, bytes, known, parse, plaintext } from "./arguments.js";
import {
  keyHandle,
  type KeyShare,
  type PublicKey,
  type PublicKeySet,
  shareHandle,
} from "./keys.js";
import { withModule } from "./module.js";
import { collect, makeShare } from "./shares.js";
import type { Bytes, Combined, CombineOptions, Encoded, EncryptionScheme, Share } from "./types.js";

type Key = PublicKey<EncryptionScheme> | PublicKeySet<EncryptionScheme>;

/**
 * Encrypts, with an optional public label. Use a `tdh2` key: `elgamal` is malleable, and unsafe
 * wherever others can ask for decryptions.
 */
export function encrypt(
  key: Key,
  message: Bytes,
  options?: { readonly label?: Bytes },
): Promise<Uint8Array> {
  return withModule(() =>
    raw.encrypt(
      keyHandle(key),
      bytes("the label", known(options, "label").label ?? ""),
      plaintext("the message", message),
    ),
  );
}

/** Throws unless the ciphertext is valid for this key. Only `tdh2` binds the label. */
export function verify(key: Key, ciphertext: Uint8Array): Promise<{ label: Uint8Array }> {
  return withModule(() => ({
    label: raw.check_ciphertext(keyHandle(key), binary("the ciphertext", ciphertext)),
  }));
}

/** One party's decryption share. An invalid ciphertext gets none, nor one without this `label`. */
export async function share<S extends EncryptionScheme>(
  key: KeyShare<S>,
  ciphertext: Uint8Array,
  options?: { readonly label: Bytes },
): Promise<Share<S>> {
  const [given, input] = [known(options, "label"), () => binary("the ciphertext", ciphertext)];
  if (!("label" in given)) return makeShare(key, raw.Subject.Ciphertext, input);
  return withModule(() =>
    parse(raw.share_for_label(shareHandle(key), bytes("the label", given.label), input())),
  );
}

/** The message, if `k` of the shares are good. */
export function decrypt<S extends EncryptionScheme>(
  keySet: PublicKeySet<S>,
  ciphertext: Uint8Array,
  shares: readonly Encoded<Share<S>>[],
  options?: CombineOptions,
): Promise<Combined> {
  return collect(
    keySet,
    raw.Subject.Ciphertext,
    () => binary("the ciphertext", ciphertext),
    shares,
    options,
  );
}
