import * as raw from "../generated/raw.js";
import {
  checkSize,
  flag,
  integer,
  known,
  list,
  MAX_BYTES,
  plaintext,
  refuse,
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

export interface SplitOptions {
  /** The secret's length is hidden, by padding it to a multiple of so many bytes. The default is 32. */
  readonly pad?: number;
  /** 1 is for readers of the first release. It trusts the dealer, and shows the length. */
  readonly format?: 1 | 2;
  /** Without this, an empty secret is refused. */
  readonly allowEmpty?: boolean;
}

/** Cuts a secret into `n` shares, of which any `k` give it back. */
export function split(secret: Bytes, k: number, n: number, options?: SplitOptions): Promise<Split> {
  return withInputs([secret, options], (secret, options) => {
    const { pad, format = 2, allowEmpty } = known(options, "pad", "format", "allowEmpty");
    const input = plaintext("the secret", secret);
    if (input.length === 0 && !flag("allowEmpty", allowEmpty))
      refuse("the secret", "at least a byte, unless allowEmpty is given");
    if (![1, 2].includes(format)) refuse("format", "1 or 2");
    // No less than a share's size, in text or binary.
    const shareSize = (input.length + integer("pad", pad ?? 0)) * 1.001 + 2000;
    checkSize("the shares' total size", shareSize * Math.min(integer("n", n), 65_535));
    const [id = new Uint8Array(), ...shares] = raw.split_secret(
      input,
      integer("k", k),
      n,
      format === 1,
      pad,
    );
    return { id: toHex(id), shares };
  });
}

/** A secret, and the split that it came from. */
export interface Recovered extends Combined {
  readonly id: string;
  readonly k: number;
  readonly n: number;
}

/**
 * The secret, if `k` shares are good. A text may hold several, among other words. Without `id`,
 * shares that could open to more than one secret are `ambiguous-shares`.
 */
export function combine(
  shares: readonly Bytes[],
  options?: { readonly id?: string },
): Promise<Recovered> {
  return withInputs([shares, options], (shares, options) => {
    const given = known(options, "id").id;
    const files = list("shares", shares, (name, share) => untrusted(name, share, MAX_BYTES));
    const found = raw.combine_secret(files, given === undefined ? undefined : text("id", given));
    const { id, k, n } = found;
    return { ...toCombined(found.into_outcome()), id, k, n };
  });
}
