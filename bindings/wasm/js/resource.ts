/// <reference lib="esnext.disposable" preserve="true" />
import { QuorateError } from "./errors.js";

/** Something that lives in the module's memory until it is disposed of or collected. */
export abstract class Resource {
  #inner: { free(): void } | undefined;

  /** These objects come from this package's functions, and never from `new`. */
  protected constructor(inner: { free(): void }) {
    if (typeof (inner as Partial<typeof inner> | undefined)?.free !== "function") {
      throw new QuorateError("invalid-argument", "use this package's functions, not `new`");
    }
    this.#inner = inner;
  }

  /** @internal */
  get inner(): unknown {
    if (!this.#inner)
      throw new QuorateError("disposed", "this object has been used up or disposed of");
    return this.#inner;
  }

  /** Wipes and frees it now. Later use throws; disposing again does nothing. */
  dispose(): void {
    this.#inner?.free();
    this.#inner = undefined;
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}
