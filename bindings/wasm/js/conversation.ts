// Carries out what the module's exchanges ask for. All decisions are the module's.

import type * as raw from "../generated/raw.js";
import { translating } from "./errors.js";
import { call } from "./http.js";

interface Ask {
  readonly kind: "ask";
  readonly targets: [member: number, url: string][];
  readonly headers: [string, string][];
  readonly limit: number;
  readonly time: number;
}

type Action<T> =
  | Ask
  | { readonly kind: "listen" | "sleep"; readonly time: number | null }
  | { readonly kind: "finish"; readonly output: T };

type Heard = [member: number, status: number, body: Uint8Array];

const NOTHING: Heard = [0, 0, new Uint8Array()];
/** For how many milliseconds an unwanted answer is awaited, so that its connection can be kept. */
const GRACE = 1000;

/** One query to several members. */
class Query {
  readonly #open = new Set<AbortController>();
  readonly #heard: Heard[] = [];
  #timer: ReturnType<typeof setTimeout>;
  #wake: (() => void) | undefined;

  constructor({ targets, headers, limit, time }: Ask, body: Uint8Array | undefined) {
    this.#timer = setTimeout(() => this.end("timeout"), time);
    for (const [member, url] of targets) {
      const ending = new AbortController();
      this.#open.add(ending);
      void call({ url, headers: Object.fromEntries(headers), body }, limit, ending).then(
        (response) => {
          this.#open.delete(ending);
          if (this.#open.size === 0) clearTimeout(this.#timer);
          this.#heard.push([member, ...response]);
          this.#wake?.();
        },
      );
    }
  }

  async next(patience: number | null): Promise<Heard> {
    if (this.#heard.length === 0 && this.#open.size > 0) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((wake) => {
        this.#wake = wake;
        if (patience !== null) timer = setTimeout(wake, patience);
      });
      clearTimeout(timer);
    }
    return this.#heard.shift() ?? NOTHING;
  }

  end(why: string): void {
    this.#open.forEach((ending) => ending.abort(why));
  }

  leave(): void {
    clearTimeout(this.#timer);
    if (this.#open.size > 0) this.#timer = setTimeout(() => this.end("unwanted"), GRACE);
  }
}

/** @internal */
export function sleep(time: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, time));
}

/** @internal Ends conversations early. An `AbortSignal` would warn of having so many listeners. */
export interface Stopper {
  /** Throws once they are to end. */
  readonly check: () => void;
  /** To be called at that moment. */
  readonly listeners: Set<() => void>;
}

/** @internal Runs it to its end, and frees it. */
export async function converse<T>(conversation: raw.Conversation, stopper?: Stopper): Promise<T> {
  const began = performance.now();
  let query: Query | undefined;
  const stop = (): void => query?.end("stopped");
  stopper?.listeners.add(stop);
  try {
    for (let heard = NOTHING; ;) {
      stopper?.check();
      const json = translating(() => conversation.step(performance.now() - began, ...heard));
      const action = JSON.parse(json) as Action<T>;
      if (action.kind === "finish") return action.output;
      if (action.kind === "ask") {
        query?.leave();
        query = new Query(action, conversation.body());
      }
      if (action.kind === "sleep") heard = await sleep(action.time ?? 0).then(() => NOTHING);
      else heard = (await query?.next(action.kind === "ask" ? null : action.time)) ?? NOTHING;
    }
  } finally {
    stopper?.listeners.delete(stop);
    query?.leave();
    conversation.free();
  }
}
