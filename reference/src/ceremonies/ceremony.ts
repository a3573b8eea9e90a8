import { equalBytes } from "@noble/curves/utils.js";
import { ensure } from "../invalid.js";
import { decodeDealing, ensureValidDealing } from "./dealing.js";
import type { Point } from "./groups.js";
import { at } from "./lists.js";
import { decodeMessage, type Message } from "./message.js";
import { type Chosen, type Outcome, outcomeOf } from "./outcome.js";
import type { Plan } from "./plan.js";

function dealingsNeeded({ purpose, k }: Plan): number {
  return purpose.kind === "reshare" ? purpose.present.k : k;
}

function confirmationsNeeded({ purpose, parties, k, t }: Plan): number {
  if (purpose.kind !== "repair") return parties.length - t;
  const m = parties.length - 1;
  return Math.max(m - t, k, Math.floor(m / 2) + 1);
}

/** Follows a log, one message at a time. */
export class Ceremony {
  /** Known once the dealings are chosen, which is before it stands. */
  outcome: Outcome | null = null;
  private readonly chosen: Chosen[] = [];
  private readonly senders = {
    dealing: new Set<number>(),
    confirmation: new Set<number>(),
    help: new Set<number>(),
  };

  constructor(readonly plan: Plan) {}

  get confirmed(): boolean {
    return this.senders.confirmation.size >= confirmationsNeeded(this.plan);
  }

  get publicKey(): Point | null {
    return this.outcome && this.confirmed ? at(this.outcome.keys.Y, 0) : null;
  }

  /** If the message does not count, this throws `Invalid` and changes nothing. */
  accept(bytes: Uint8Array): void {
    const message = decodeMessage(this.plan, bytes);
    const senders = this.senders[message.kind];
    ensure(!senders.has(message.sender), `the sender's ${message.kind} has already counted`);
    if (message.kind === "dealing") this.choose(message);
    else this.ensureAgrees(message);
    senders.add(message.sender);
  }

  private choose({ sender, head, digest }: Message): void {
    ensure(this.outcome === null, "the dealings are already chosen");
    const dealing = decodeDealing(this.plan, sender, head);
    ensureValidDealing(this.plan, dealing);
    this.chosen.push({ dealer: sender, digest, A: dealing.statement.A });
    if (this.chosen.length === dealingsNeeded(this.plan))
      this.outcome = outcomeOf(this.plan, this.chosen);
  }

  private ensureAgrees({ kind, sender, head }: Message): void {
    const { purpose } = this.plan;
    ensure(this.outcome !== null, "there is no result yet");
    ensure(equalBytes(head, this.outcome.hash), "the hash is not the result's");
    if (purpose.kind === "repair") ensure(sender !== purpose.lost, "the sender is not a helper");
    if (kind === "help") ensure(purpose.kind === "repair" && this.confirmed, "no confirmed repair");
  }
}
