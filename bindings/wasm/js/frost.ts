import * as raw from "../generated/raw.js";
import { binary, bytes, known, list, parse, untrusted } from "./arguments.js";
import {
  handleOf,
  keyHandle,
  type KeyShare,
  type PublicKey,
  type PublicKeySet,
  setHandle,
  shareHandle,
} from "./keys.js";
import { withModule } from "./module.js";
import { Resource } from "./resource.js";
import { toCombined } from "./shares.js";
import type {
  Bytes,
  Combined,
  CombineOptions,
  Encoded,
  FrostCommitment,
  FrostScheme,
  FrostShare,
} from "./types.js";

/** A signer's secret nonces for one signature. They never leave the module, and sign once. */
export class Nonces<S extends FrostScheme = FrostScheme> extends Resource {
  /** What to publish. */
  readonly commitment: FrostCommitment<S>;

  /** @internal */
  constructor(handle: raw.Handle) {
    super(handle);
    this.commitment = parse(raw.frost_commitment(handle));
  }
}

/** Round one. Keep the nonces, and publish their `commitment`. */
export function commit<S extends FrostScheme>(key: KeyShare<S>): Promise<Nonces<S>> {
  return withModule(() => new Nonces(raw.frost_nonces(shareHandle(key))));
}

/** Round two, with every signer's commitment. It uses the nonces up, unless it throws. */
export function sign<S extends FrostScheme>(
  key: KeyShare<S>,
  nonces: Nonces<S>,
  message: Bytes,
  commitments: readonly Encoded<FrostCommitment<S>>[],
): Promise<FrostShare<S>> {
  return withModule(() => {
    const share = raw.frost_sign(
      shareHandle(key),
      handleOf("nonces", nonces, Nonces),
      bytes("the message", message),
      list("commitments", commitments, untrusted),
    );
    nonces.dispose();
    return parse(share);
  });
}

/** The verified signature. If a signer cheated, it throws `too-few-shares` and names the share. Blame only a `fault`. */
export function combine<S extends FrostScheme>(
  keySet: PublicKeySet<S>,
  message: Bytes,
  commitments: readonly Encoded<FrostCommitment<S>>[],
  shares: readonly Encoded<FrostShare<S>>[],
  options?: CombineOptions,
): Promise<Combined> {
  return withModule(() =>
    toCombined(
      raw.frost_aggregate(
        setHandle(keySet),
        bytes("the message", message),
        list("commitments", commitments, untrusted),
        list("shares", shares, untrusted),
        Boolean(known(options, "audit").audit),
      ),
    ),
  );
}

/** Whether the signature is valid. Bytes that are no signature at all give `false`. */
export function verify(
  key: PublicKey<FrostScheme> | PublicKeySet<FrostScheme>,
  message: Bytes,
  signature: Uint8Array,
): Promise<boolean> {
  return withModule(() =>
    raw.frost_verify(
      keyHandle(key),
      bytes("the message", message),
      binary("the signature", signature),
    ),
  );
}
