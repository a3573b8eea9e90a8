import * as raw from "../generated/raw.js";
import { encoded, known, list, parse, untrusted } from "./arguments.js";
import { byPosition, type Rejection } from "./errors.js";
import { setHandle, shareHandle } from "./keys.js";
import { borrowing, withInputs, withModule } from "./module.js";
import type {
  Combined,
  CombineOptions,
  FrostCommitment,
  FrostShare,
  MalleablePoint,
  Scheme,
  Share,
} from "./types.js";

/** The compact binary form of an object. Every function takes it in the object's place. */
export function toBytes(
  object: Share | FrostCommitment | FrostShare | MalleablePoint,
): Promise<Uint8Array> {
  return withInputs([object], (object) => raw.to_binary(encoded("the object", object)));
}

/** @internal */
export function toCombined(outcome: raw.Outcome): Combined {
  return borrowing(outcome, ({ value, rejected }) => ({
    value,
    rejected: byPosition(JSON.parse(rejected) as Rejection[]),
  }));
}

/** @internal */
export function makeShare<S extends Scheme>(
  key: unknown,
  subject: raw.Subject,
  bytes: () => Uint8Array,
): Promise<Share<S>> {
  return withModule(() => parse(raw.share(shareHandle(key), subject, bytes())));
}

/** @internal */
export function collect(
  keys: unknown,
  subject: raw.Subject,
  bytes: () => Uint8Array,
  shares: unknown,
  options?: CombineOptions,
): Promise<Combined> {
  return withModule(() =>
    toCombined(
      raw.combine(
        setHandle(keys),
        subject,
        bytes(),
        list("shares", shares, untrusted),
        Boolean(known(options, "audit").audit),
      ),
    ),
  );
}
