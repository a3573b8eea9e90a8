import { ed25519 } from "@noble/curves/ed25519.js";

export const SIGNATURE_LENGTH = 64;

/** By RFC 8032's rules. noble's default, ZIP 215, also takes encodings that are not canonical. */
export function isSignedBy(bare: Uint8Array, digest: Uint8Array, signature: Uint8Array): boolean {
  return ed25519.verify(signature, digest, bare.subarray(0, 32), { zip215: false });
}
