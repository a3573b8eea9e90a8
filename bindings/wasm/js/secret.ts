import * as raw from "../generated/raw.js";
import { bytes, checkSize, integer, list, text, toHex, untrusted } from "./arguments.js";
import { withModule } from "./module.js";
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
  return withModule(() => {
    const input = bytes("the secret", secret);
    checkSize("the shares' total size", input.length * Math.min(integer("n", n), 65_535));
    const [id = new Uint8Array(), ...shares] = raw.split_secret(input, integer("k", k), n);
    return { id: toHex(id), shares };
  });
}

/** The secret, if `k` shares are good. Without `id`, the split with the most shares is taken. */
export function combine(
  shares: readonly Bytes[],
  options?: { readonly id?: string },
): Promise<Combined> {
  return withModule(() =>
    toCombined(
      raw.combine_secret(
        list("shares", shares, untrusted),
        options?.id === undefined ? undefined : text("id", options.id),
      ),
    ),
  );
}
