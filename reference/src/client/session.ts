import { setTimeout as sleep } from "node:timers/promises";
import { unlessInvalid } from "../invalid.js";
import type { Open } from "./answer.js";
import type { Committee, Member } from "./committee.js";
import { openSuccession } from "./succession.js";

/** A member holds a call for up to 3 s. */
const CALL_MS = 5000;
const PAUSE_MS = 100;

/** Too few members agreed in time. A request may still be ordered. */
export class Undecided extends Error {}

export interface Call<T, Result> {
  /** `chosen` is true for one member, and for another in each try. */
  path(chosen: boolean): string;
  post?: { body: Uint8Array; headers: Record<string, string> };
  open: Open<T>;
  /** Is given at most one answer from each member, and returns `undefined` to wait for more. */
  decide(answers: T[], committee: Committee): Result | undefined;
}

/** Talks to a committee, and follows it from epoch to epoch. */
export class Session {
  private turn = Math.floor(Math.random() * 256);

  constructor(
    public committee: Committee,
    private readonly timeoutMs = 30_000,
    private readonly transport: typeof fetch = fetch,
  ) {}

  /** Asks all members, again and again, until their answers decide the call. */
  async ask<T, Result>(call: Call<T, Result>): Promise<Result> {
    const deadline = Date.now() + this.timeoutMs;
    do {
      const result = await this.tryOnce(call);
      if (result !== undefined) return result;
      await sleep(PAUSE_MS);
    } while (Date.now() < deadline);
    throw new Undecided("too few members agree");
  }

  /** The response under any status, or an empty one if there is none. */
  async send(member: Member, path: string, post?: Call<never, never>["post"]): Promise<Uint8Array> {
    let status: number, body: Uint8Array;
    try {
      const response = await this.transport(member.url + path, {
        ...(post && { method: "POST", body: new Uint8Array(post.body) }),
        headers: { ...post?.headers, "Quorate-Epoch": `${this.committee.epoch}` },
        redirect: "error",
        signal: AbortSignal.timeout(CALL_MS),
      });
      [status, body] = [response.status, new Uint8Array(await response.arrayBuffer())];
    } catch {
      return new Uint8Array();
    }
    if (status === 409) {
      this.committee = unlessInvalid(() => openSuccession(this.committee, body)) ?? this.committee;
    }
    return body;
  }

  private async tryOnce<T, Result>(call: Call<T, Result>): Promise<Result | undefined> {
    const { committee } = this;
    const chosen = this.turn++ % committee.n;
    const pending = new Map(
      committee.members.map((member, place) => [
        member,
        this.send(member, call.path(place === chosen), call.post).then((body) => ({
          member,
          body,
        })),
      ]),
    );
    const answers: T[] = [];
    // In the order of arrival, so that a silent member holds nothing up.
    while (pending.size > 0) {
      const { member, body } = await Promise.race(pending.values());
      pending.delete(member);
      // Members of different epochs must not be counted together.
      if (this.committee !== committee) return undefined;
      const opened = unlessInvalid(() => ({ answer: call.open(body, member) }));
      if (!opened) continue;
      answers.push(opened.answer);
      const result = call.decide(answers, committee);
      if (result !== undefined) return result;
    }
    return undefined;
  }
}
