import { bytesToHex as hex } from "@noble/hashes/utils.js";
import { encode, u8 } from "../encoding.js";
import { ensure } from "../invalid.js";
import { u64 } from "./notation.js";
import { type Answer, KINDS } from "./outcome.js";
import { APPLICATION, type Client } from "./request.js";
import type { Session } from "./session.js";
import { submit } from "./submit.js";

/** A JSON file that `quorate receipt verify` checks. */
export type Proof = Record<string, unknown>;

export function replyMessage(chainHash: Uint8Array, answer: Answer): Uint8Array {
  const { digest, position, kind, result } = answer;
  return encode(
    "quorate/v1/reply",
    chainHash,
    digest,
    u64(position),
    u8(KINDS.indexOf(kind)),
    result,
  );
}

export async function certify(
  session: Session,
  client: Client,
  payload: Uint8Array,
): Promise<Proof> {
  const signed = (answer: Answer) => replyMessage(session.committee.chainHash, answer);
  const reply = await submit(session, client, { operation: APPLICATION, payload }, { signed });
  ensure(reply.kind === "result" && reply.signature !== undefined, "there is no result");
  return {
    format: "quorate/certificate",
    version: 1,
    position: reply.position,
    request: hex(reply.digest),
    result: hex(reply.result),
    signature: hex(reply.signature),
    client: hex(client.identity),
    ticket: hex(reply.ticket),
  };
}
