// Keys with no dealer. Cards, ceremonies and messages are the files of `quorate dkg`.

import * as raw from "../generated/raw.js";
import { encoded, integer, known, list, parse, refuse, text, untrusted } from "./arguments.js";
import { type Rejection, translating } from "./errors.js";
import { KeyShare, PublicKeySet, setHandle, shareHandle } from "./keys.js";
import { borrowing, withInputs, withModule } from "./module.js";
import { Resource } from "./resource.js";
import type { Combined, Encoded, Scheme } from "./types.js";

/** The largest dealing, in hex and UTF-16, has about half of this. */
const MAX_MESSAGE_BYTES = 2 ** 20;

/** A party's public keys. Whoever's card is in a plan gets that share. */
export interface Card {
  readonly format: "quorate/ceremony-card";
  readonly version: 1;
  readonly card: string;
  /** What its owner calls itself. Cards that the first release made lack this and the next two. */
  readonly name?: string;
  /** What to check with its owner. */
  readonly fingerprint?: string;
  readonly signed?: string;
}

/** A plan and its messages so far. It holds no secret. */
export interface Ceremony<S extends Scheme = Scheme> {
  readonly format: "quorate/ceremony";
  readonly version: 1;
  readonly scheme: S;
  /** Only a claim, until `inspect` or `step` has checked it. */
  readonly id: string;
  readonly plan: string;
  readonly messages: readonly string[];
}

export interface Message {
  readonly format: "quorate/ceremony-message";
  readonly version: 1;
  readonly message: string;
}

/** The index of a present share, and its holder's card. */
export interface Holder {
  readonly index: number;
  readonly card: Encoded<Card>;
}

/** A place in a plan. In a reshare, dealers have their old indices and parties their new ones. */
export interface Seat {
  readonly role: "dealer" | "party";
  readonly index: number;
}

export interface PlanOptions {
  /** Finish with so many parties silent or cheating. The default is the most that is safe. */
  readonly tolerate?: number;
}

export interface Summary {
  /** What all parties compare before their first step. */
  readonly id: string;
  readonly purpose: "generate" | "refresh" | "reshare" | "repair";
  readonly scheme: Scheme;
  readonly k: number;
  readonly n: number;
  /** How many parties may be silent or cheating, and the ceremony still finishes. */
  readonly tolerance: number;
  /** How many parties may pool all that they see in the ceremony, and learn nothing of the key. */
  readonly secrecy: number;
  /** 2, or 1 if a card is from the first release. */
  readonly version?: number;
  /** In plain words, who gets shares and at what threshold. Show it before the first step. */
  readonly description?: string;
  /** Who gets shares; in a repair, only `lost` does. */
  readonly parties: readonly {
    readonly index: number;
    readonly card: string;
    readonly name?: string;
    readonly fingerprint?: string;
  }[];
  readonly dealers: Summary["parties"];
  readonly lost: number | null;
  /** In hex. A new key has none until it is confirmed. */
  readonly publicKey: string | null;
  readonly stage: "dealing" | "acknowledging" | "confirming" | "helping" | "done";
  /** Not all of them may be needed. */
  readonly waitsFor: readonly Seat[];
}

export interface StepOptions<S extends Scheme = Scheme> {
  /** The plan's id, as you have compared it with the others. The first step needs it. */
  readonly id?: string;
  /** A holder's present share, in a refresh, a reshare or a repair. */
  readonly share?: KeyShare<S> | "lost";
  /** A holder who gets no new share must say so in its first step. */
  readonly leaving?: boolean;
  /** The same for a plan whose `secrecy` is below `k - 1`. */
  readonly acceptLessSecrecy?: boolean;
}

/** What to do next. `cheaters` sent this party values that are not good. */
export type Step<S extends Scheme = Scheme> = { readonly cheaters: readonly Seat[] } & (
  | { readonly next: "send"; readonly message: Message }
  | { readonly next: "wait"; readonly waitsFor: readonly Seat[] }
  | {
      readonly next: "done";
      readonly keySet: PublicKeySet<S>;
      /** A repair's helpers get none, nor do holders who hand the key on. */
      readonly keyShare: KeyShare<S> | undefined;
    }
);

/** One party in one ceremony: its secret ceremony key, and what it has seen. */
export class Party extends Resource {
  /** What to send to whoever makes the plan. */
  readonly card: Card;

  /** @internal */
  constructor(participant: raw.Participant) {
    super(participant);
    this.card = parse(participant.card());
  }

  /** A party with a fresh key. Make a new one for each ceremony. */
  static create(options?: { readonly name?: string }): Promise<Party> {
    return withModule(() => {
      // Not `known`: as a callback of `map`, this has always been handed anything.
      const name = options?.name ?? "";
      return new Party(raw.Participant.generate(text("the name", name)));
    });
  }

  /** Resumes from `export()` and the last `seen()`, which is `null` only before the first step. */
  static import(key: Encoded<object>, seen: Encoded<Ceremony> | null): Promise<Party> {
    return withInputs([key, seen], (key, seen) => {
      const ceremony = seen === null ? undefined : encoded("what the party has seen", seen);
      return new Party(raw.Participant.resume(encoded("the ceremony key", key), ceremony));
    });
  }

  /** The secret, as the program's ceremony-key.json. Wipe it with `fill(0)` when done. */
  export(): Uint8Array {
    return translating(() => this.#participant.export_key());
  }

  /** The program's seen.json. To be able to resume, store it before each message leaves. */
  seen(): Ceremony | null {
    const seen = translating(() => this.#participant.seen());
    return seen ? parse(seen) : null;
  }

  /**
   * Does what is next. An unconfirmed ceremony that does not follow `seen()` throws `wrong-ceremony`.
   *
   * When done, store the share. Then dispose of the party and erase every export of it, and after a
   * refresh or a reshare the old share too.
   */
  step<S extends Scheme = Scheme>(
    ceremony: Encoded<Ceremony<S>>,
    options?: StepOptions<S>,
  ): Promise<Step<S>> {
    return withModule(() => {
      const names = ["id", "share", "leaving", "acceptLessSecrecy"] as const;
      const { id, share, leaving, acceptLessSecrecy } = known(options, ...names);
      this.#participant.consent(leaving === true, acceptLessSecrecy === true);
      const file = encoded("the ceremony", ceremony);
      const pinned = id === undefined ? undefined : text("the id", id);
      const stepped =
        share === undefined || share === "lost"
          ? this.#participant.step(file, pinned, share === "lost")
          : this.#participant.step_holding(file, pinned, shareHandle(share));
      return borrowing(stepped, toStep<S>);
    });
  }

  get #participant(): raw.Participant {
    return this.inner as raw.Participant;
  }
}

function toStep<S extends Scheme>(stepped: raw.Stepped): Step<S> {
  const { waitsFor, cheaters } = JSON.parse(stepped.seats()) as {
    waitsFor: Seat[];
    cheaters: Seat[];
  };
  const message = stepped.message();
  if (message) return { next: "send", message: parse(message), cheaters };
  const [set, share] = stepped.take_keys();
  if (!set) return { next: "wait", waitsFor, cheaters };
  const keyShare = share && new KeyShare<S>(share);
  return { next: "done", keySet: new PublicKeySet<S>(set), keyShare, cheaters };
}

function tolerance(options: PlanOptions | undefined): number | undefined {
  const { tolerate } = known(options, "tolerate");
  return tolerate === undefined ? undefined : integer("tolerate", tolerate, 65_535);
}

const cardList = (cards: unknown): Uint8Array[] => list("cards", cards, encoded);

function holderLists(holders: readonly Holder[], ...more: Holder[]): [Uint32Array, Uint8Array[]] {
  if (!Array.isArray(holders)) refuse("holders", "an array of { index, card }");
  const all = [...(holders as (Holder | undefined)[]), ...more];
  const cards = cardList(all.map((holder) => holder?.card));
  return [Uint32Array.from(all, (holder) => integer("a holder's index", holder?.index)), cards];
}

/** Plans a new key, shared `k` of `cards.length`, at most 64. The first card gets share 1. */
export function generate<S extends Scheme>(
  scheme: S,
  k: number,
  cards: readonly Encoded<Card>[],
  options?: PlanOptions,
): Promise<Ceremony<S>> {
  return withInputs([cards, options], (cards, options) =>
    parse(
      raw.dkg_generate(
        text("scheme", scheme),
        integer("k", k),
        cardList(cards),
        tolerance(options),
      ),
    ),
  );
}

/** Plans new shares for the same holders, whose cards are in the order of their shares. */
export function refresh<S extends Scheme>(
  keySet: PublicKeySet<S>,
  cards: readonly Encoded<Card>[],
  options?: PlanOptions,
): Promise<Ceremony<S>> {
  return withModule(() =>
    parse(raw.dkg_refresh(setHandle(keySet), cardList(cards), tolerance(options))),
  );
}

/** Plans for `holders`, at least `keySet.k` of them, to share the key `k` of `cards.length`. */
export function reshare<S extends Scheme>(
  keySet: PublicKeySet<S>,
  holders: readonly Holder[],
  k: number,
  cards: readonly Encoded<Card>[],
  options?: PlanOptions,
): Promise<Ceremony<S>> {
  return withModule(() =>
    parse(
      raw.dkg_reshare(
        setHandle(keySet),
        ...holderLists(holders),
        integer("k", k),
        cardList(cards),
        tolerance(options),
      ),
    ),
  );
}

/** Plans for `holders`, at least `keySet.k` of them, to give `lost` its share again. */
export function repair<S extends Scheme>(
  keySet: PublicKeySet<S>,
  lost: Holder,
  holders: readonly Holder[],
  options?: PlanOptions,
): Promise<Ceremony<S>> {
  return withModule(() =>
    parse(raw.dkg_repair(setHandle(keySet), ...holderLists(holders, lost), tolerance(options))),
  );
}

/** The ceremony with these messages added. One that is only late or repeated is no culprit. */
export function collect<S extends Scheme = Scheme>(
  ceremony: Encoded<Ceremony<S>>,
  messages: readonly Encoded<Message>[],
): Promise<Combined<Ceremony<S>>> {
  return withInputs([ceremony, messages], (ceremony, messages) => {
    const files = list("messages", messages, (name, message) =>
      untrusted(name, message, MAX_MESSAGE_BYTES),
    );
    return borrowing(raw.dkg_collect(encoded("the ceremony", ceremony), files), (outcome) => ({
      value: parse<Ceremony<S>>(outcome.value),
      rejected: JSON.parse(outcome.rejected) as Rejection[],
    }));
  });
}

/** Checks a ceremony, and says what it is for, who takes part and whom it waits for. */
export function inspect(ceremony: Encoded<Ceremony>): Promise<Summary> {
  return withInputs(
    [ceremony],
    (ceremony) => JSON.parse(raw.dkg_inspect(encoded("the ceremony", ceremony))) as Summary,
  );
}
