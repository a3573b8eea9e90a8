import * as raw from "../generated/raw.js";
import {
  bytes,
  encoded,
  flag,
  fromHex,
  integer,
  known,
  parse,
  refuse,
  text,
  unicode,
} from "./arguments.js";
import { converse, sleep, type Stopper } from "./conversation.js";
import { QuorateError, translating } from "./errors.js";
import { LIST_OPTIONS, readList, withNewList } from "./list.js";
import { withInputs, withModule } from "./module.js";
import { toEntry, type RawEntry } from "./receipt.js";
import { Resource } from "./resource.js";
import type {
  CoinReceipt,
  ConnectOptions,
  Drawn,
  DrawOptions,
  DrawOutcome,
  Entry,
  EntryProof,
  FollowOptions,
  Identity,
  ListOptions,
  Reply,
  Round,
  SubmitOptions,
  Tossed,
} from "./service-types.js";
import type { Encoded, Group } from "./types.js";

/** Further requests wait for their turn, as each takes a connection to every member. */
const WRITES_AT_ONCE = 32;
const DEFAULT_TIMEOUT = 30_000;
const FOLLOW_WAIT = 30_000;
const RETRY_PAUSE = 500;

type InHex<T> = { [K in keyof T]: T[K] extends Uint8Array ? string : T[K] };

function timeoutOf(options: ConnectOptions | undefined): number {
  return integer("timeout", known(options, "timeout").timeout ?? DEFAULT_TIMEOUT, 2 ** 31 - 2);
}

function fromOne(name: string, value: unknown): number {
  return integer(name, value, Number.MAX_SAFE_INTEGER) || refuse(name, "1 or more");
}

/**
 * A committee's client. It accepts only what `t + 1` members have signed or what proves itself, and
 * follows the committee through its changes.
 */
export class Client extends Resource {
  readonly #listeners = new Set<() => void>();
  readonly #waiting: (() => void)[] = [];
  #writes = 0;
  #isDisposed = false;

  /**
   * `group` is a `group.json` that you trust, and `identity` an admitted `client.json`. Without one,
   * the client only reads. Nothing is sent yet.
   */
  static connect(
    group: Encoded<Group>,
    identity?: Encoded<Identity>,
    options?: ConnectOptions,
  ): Promise<Client> {
    return withInputs([group, identity, options], (group, identity, options) => {
      const key = identity === undefined ? undefined : encoded("the identity", identity);
      return new Client(new raw.Client(encoded("the group", group), key, timeoutOf(options)));
    });
  }

  get #raw(): raw.Client {
    return this.inner as raw.Client;
  }

  /** The group file in the latest epoch that this client has met. Store it to start from there. */
  group(): Group {
    return parse(this.#raw.group());
  }

  /** Has a request of up to 1 MiB ordered and executed, once. */
  async submit(payload: Uint8Array | string, options?: SubmitOptions): Promise<Reply> {
    const { sealed, certified, retry } = known(options, "sealed", "certified", "retry");
    const ticket = retry === undefined ? undefined : text("retry", retry);
    if (ticket !== undefined && sealed === undefined)
      refuse("sealed", "given with retry, as it was the first time");
    const reply = await this.#write<InHex<Reply>>((client) =>
      client.submit(
        bytes("the payload", payload),
        flag("sealed", sealed),
        flag("certified", certified),
        ticket,
      ),
    );
    if (!reply.randomness) {
      const message = `the request took effect at position ${reply.position}, but too few members give its randomness: they run the first release, or have deleted the entry`;
      throw Object.assign(new QuorateError("no-randomness", message), { position: reply.position });
    }
    return { ...reply, randomness: fromHex(reply.randomness), result: fromHex(reply.result) };
  }

  /** This client's coin of this name: unknown until the request is ordered, and the same ever after. */
  async coin(name: string): Promise<Tossed> {
    const receipt = await this.#write<CoinReceipt>((client) =>
      client.coin(unicode("the name", name)),
    );
    return { value: fromHex(receipt.value), receipt };
  }

  /** Commits to a list, and draws from it. An id is drawn once: other terms under it are `refused`. */
  async draw(options: DrawOptions): Promise<Drawn> {
    const { id, pick, ...list } = known(options, "id", "pick", ...LIST_OPTIONS);
    return this.#write((client) =>
      withNewList(list, (list) => client.draw(unicode("the id", id), integer("pick", pick), list)),
    );
  }

  /** A past draw's outcome, if there is one. Given its list, the winners and a receipt. */
  pastDraw(id: string): Promise<DrawOutcome | undefined>;
  pastDraw(id: string, list: ListOptions): Promise<Drawn | undefined>;
  async pastDraw(id: string, list?: ListOptions): Promise<DrawOutcome | Drawn | undefined> {
    const found = await this.#read<
      (InHex<Omit<DrawOutcome, "listRoot">> & { list_root: string }) | Drawn | null
    >((client) =>
      client.past_draw(unicode("the id", id), list && readList(known(list, ...LIST_OPTIONS))),
    );
    if (!found || "receipt" in found) return found ?? undefined;
    const { list_root, randomness, ...outcome } = found;
    return { ...outcome, listRoot: fromHex(list_root), randomness: fromHex(randomness) };
  }

  /** The log's entries in order, verified: up to its end or, with `follow`, as they come. */
  async *entries(
    options?: FollowOptions & { readonly follow?: boolean },
  ): AsyncGenerator<Entry, void> {
    const { from, follow, signal } = known(options, "from", "follow", "signal");
    let next = from === undefined ? undefined : BigInt(fromOne("from", from));
    const wait = flag("follow", follow) ? FOLLOW_WAIT : 0;
    const begin = (client: raw.Client): raw.Conversation => client.entries(next, wait);
    for await (const entries of this.#repeat<RawEntry[]>(begin, signal, wait > 0)) {
      if (entries.length === 0 && wait === 0) return;
      for (const entry of entries) {
        if (signal?.aborted) return;
        next = BigInt(entry.position) + 1n;
        yield toEntry(entry);
      }
    }
  }

  /** A proof of an entry and its randomness, for `verifyEntry` or `quorate receipt verify`. */
  prove(position: number): Promise<EntryProof> {
    return this.#read((client) => client.prove(BigInt(fromOne("the position", position))));
  }

  /** A verified round, or the latest. It is undefined if it has not been made. */
  async round(round?: number): Promise<Round | undefined> {
    const number = round === undefined ? undefined : BigInt(fromOne("the round", round));
    const found = await this.#read<InHex<Round> | null>((client) => client.round(number));
    return found ? { ...found, randomness: fromHex(found.randomness) } : undefined;
  }

  /** Every round from `from` or the latest on, verified, as they come. */
  async *rounds(options?: FollowOptions): AsyncGenerator<Round, void> {
    const { from, signal } = known(options, "from", "signal");
    let next = from === undefined ? undefined : BigInt(fromOne("from", from));
    for await (const found of this.#repeat<InHex<Round> | null>(
      (client) => client.round(next),
      signal,
      true,
    )) {
      if (found) {
        next = BigInt(found.round) + 1n;
        yield { ...found, randomness: fromHex(found.randomness) };
      } else {
        await sleep(RETRY_PAUSE);
      }
    }
  }

  /** Wipes the key, and ends what is under way. A request that was sent may still take effect. */
  override dispose(): void {
    super.dispose();
    this.#isDisposed = true;
    this.#listeners.forEach((stop) => stop());
  }

  async #read<T>(begin: (client: raw.Client) => raw.Conversation): Promise<T> {
    return converse(
      translating(() => begin(this.#raw)),
      this.#stopper(),
    );
  }

  /** The arguments are copied at once, and the time counts from the request's turn. */
  async #write<T>(begin: (client: raw.Client) => raw.Conversation): Promise<T> {
    const conversation = translating(() => begin(this.#raw));
    if (this.#writes++ >= WRITES_AT_ONCE)
      await new Promise<void>((turn) => this.#waiting.push(turn));
    try {
      return await converse(conversation, this.#stopper());
    } finally {
      this.#writes--;
      this.#waiting.shift()?.();
    }
  }

  #stopper(): Stopper {
    return { check: () => void this.#raw, listeners: this.#listeners };
  }

  /** Asks again and again, until the signal or `dispose`. If it is patient, also through an outage. */
  async *#repeat<T>(
    begin: (client: raw.Client) => raw.Conversation,
    signal: AbortSignal | undefined,
    isPatient: boolean,
  ): AsyncGenerator<T, void> {
    if (signal !== undefined && typeof signal?.addEventListener !== "function")
      refuse("signal", "an AbortSignal");
    const check = (): void => void (signal?.throwIfAborted(), this.#raw);
    const listeners = new Set<() => void>();
    const stop = (): void => listeners.forEach((stop) => stop());
    void this.#raw;
    signal?.addEventListener("abort", stop);
    this.#listeners.add(stop);
    try {
      for (;;) {
        try {
          yield await converse<T>(
            translating(() => begin(this.#raw)),
            { check, listeners },
          );
        } catch (error) {
          if (signal?.aborted || this.#isDisposed) return;
          if (!(isPatient && error instanceof QuorateError && error.code === "try-later"))
            throw error;
          await sleep(RETRY_PAUSE);
        }
      }
    } finally {
      signal?.removeEventListener("abort", stop);
      this.#listeners.delete(stop);
    }
  }
}

/**
 * The group file of a chain, from any node. The node is not trusted: the members that it names must
 * endorse the keys and the members under the key that the chain hash names.
 */
export async function fetchGroup(
  url: string,
  chainHash: string,
  options?: ConnectOptions,
): Promise<Group> {
  const [hash, timeout] = [
    bytes("the chain hash", text("the chain hash", chainHash)),
    timeoutOf(options),
  ];
  return converse(await withModule(() => raw.fetch_group(text("the URL", url), hash, timeout)));
}

/** A new `client.json`. Keep it secret, and give its `identity` to the operators to admit. */
export function generateIdentity(): Promise<Identity> {
  return withModule(() => parse(raw.generate_identity()));
}
