import * as raw from "../generated/raw.js";
import {
  checkSize,
  integer,
  known,
  list,
  MAX_BYTES,
  plaintext,
  text,
  toHex,
  untrusted,
} from "./arguments.js";
import { withInputs } from "./module.js";
import { toCombined } from "./shares.js";
import type { Bytes, Combined } from "./types.js";

export interface Split {
  /** Public. Given to {@link combine}, it rules out a forged split. */
  readonly id: string;
  /** Each is a file as the program writes it: one line of text for a secret of up to 1 KiB. */
  readonly shares: Uint8Array[];
}

/** Cuts a secret into `n` shares, of which any `k` give it back. */
export function split(secret: Bytes, k: number, n: number): Promise<Split> {
  return withInputs([secret], (secret) => {
    const input = plaintext("the secret", secret);
    // No less than a share's size, in text or binary.
    const shareSize = input.length + input.length / 1000 + 2000;
    checkSize("the shares' total size", shareSize * Math.min(integer("n", n), 65_535));
    const [id = new Uint8Array(), ...shares] = raw.split_secret(input, integer("k", k), n);
    return { id: toHex(id), shares };
  });
}

/** The secret, if `k` shares are good. Without `id`, the split with the most shares is taken. */
export function combine(
  shares: readonly Bytes[],
  options?: { readonly id?: string },
): Promise<Combined> {
  return withInputs([shares, options], (shares, options) => {
    const { id } = known(options, "id");
    const files = list("shares", shares, (name, share) => untrusted(name, share, MAX_BYTES));
    return toCombined(raw.combine_secret(files, id === undefined ? undefined : text("id", id)));
  });
}
