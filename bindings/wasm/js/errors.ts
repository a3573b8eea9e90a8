/** Later releases may add codes. */
export type ErrorCode =
  | "ambiguous-shares"
  | "deleted"
  | "disposed"
  | "forgotten"
  | "internal"
  | "invalid-argument"
  | "invalid-beacon"
  | "invalid-ciphertext"
  | "invalid-index"
  | "invalid-message"
  | "invalid-plan"
  | "invalid-receipt"
  | "invalid-share"
  | "invalid-signature"
  | "invalid-threshold"
  | "load-failed"
  | "malformed"
  | "no-randomness"
  | "not-admitted"
  | "refused"
  | "repeated-index"
  | "too-early"
  | "too-few-shares"
  | "too-large"
  | "try-later"
  | "unconfirmed"
  | "wrong-ceremony"
  | "wrong-key"
  | "wrong-label"
  | "wrong-round"
  | "wrong-scheme"
  | "wrong-subject";

/** A share that did not count. */
export interface Rejection {
  /** Its position in the list that was given. A share's own index is only a claim. */
  readonly position: number;
  readonly code: ErrorCode;
  readonly message: string;
  /**
   * Whether no honest party makes such a share. A repeat, or one for something else, is no fault.
   * This package always sets it.
   */
  readonly fault?: boolean;
}

/** Everything that this package throws. The module stays usable afterwards. */
export class QuorateError extends Error {
  override readonly name = "QuorateError";
  /** With `unconfirmed`: give this to `submit` as `retry`, and the request takes effect only once. */
  declare readonly ticket?: string;
  /** With `no-randomness`: where the request took effect. */
  declare readonly position?: number;
  /** With `deleted`: the position at which the log goes on. */
  declare readonly first?: number;

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly rejected: readonly Rejection[] = [],
  ) {
    super(message);
  }
}

/** @internal */
export function byPosition(rejected: readonly Rejection[]): Rejection[] {
  return [...rejected].sort((a, b) => a.position - b.position);
}

/** @internal Runs code that calls the module, which throws its failures as JSON. */
export function translating<T>(call: () => T): T {
  try {
    return call();
  } catch (thrown) {
    if (thrown instanceof QuorateError) throw thrown;
    if (typeof thrown !== "string") throw new QuorateError("internal", String(thrown));
    const { code, message, rejected, details } = JSON.parse(thrown) as QuorateError & {
      details: object | null;
    };
    throw Object.assign(new QuorateError(code, message, byPosition(rejected)), details);
  }
}
