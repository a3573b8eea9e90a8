import { equalBytes } from "@noble/curves/utils.js";
import { decode } from "../encoding.js";
import { H32 } from "../hash.js";
import { ensure } from "../invalid.js";
import type { Plan } from "./plan.js";
import { isSignedBy, SIGNATURE_LENGTH } from "./signature.js";

const ENVELOPE_LENGTH = 80;
/** By their codes. Only version 1 has the code 1. */
const KINDS = ["dealing", undefined, "confirmation", "help"] as const;

export interface Message {
  kind: "dealing" | "confirmation" | "help";
  sender: number;
  head: Uint8Array;
  digest: Uint8Array;
}

/** Checks the frame and the signature. What the head says is left to the ceremony. */
export function decodeMessage(plan: Plan, bytes: Uint8Array): Message {
  return decode(bytes, (reader) => {
    ensure(reader.u8() === 2, "a message of another version");
    ensure(equalBytes(reader.bytes(32), plan.id), "a message of another plan");
    const kind = KINDS[reader.u8()];
    ensure(kind !== undefined, "an unknown kind of message");
    const sender = reader.u16();
    const senders = kind === "dealing" ? plan.dealers : plan.parties;
    const card = senders.find(({ index }) => index === sender)?.card;
    ensure(card !== undefined, "the sender is not in the plan");

    const sealed =
      ENVELOPE_LENGTH * { dealing: plan.parties.length, confirmation: 0, help: 1 }[kind];
    const head = reader.bytes(reader.remaining - sealed - SIGNATURE_LENGTH);
    reader.bytes(sealed); // Only their recipients can judge the envelopes.
    const digest = H32("dkg/message", bytes.subarray(0, -SIGNATURE_LENGTH));
    const signature = reader.bytes(SIGNATURE_LENGTH);
    ensure(isSignedBy(card.bare, digest, signature), "the message's signature is bad");
    return { kind, sender, head, digest };
  });
}
