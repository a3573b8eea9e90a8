import { ed25519 } from "@noble/curves/ed25519.js";
import { equalBytes } from "@noble/curves/utils.js";
import { bytesToHex as hex } from "@noble/hashes/utils.js";
import { at } from "../ceremonies/lists.js";
import type { Reader } from "../encoding.js";
import { ensure } from "../invalid.js";
import { signedAnswer } from "./answer.js";
import { combine } from "./bls.js";
import type { Committee } from "./committee.js";
import { H } from "./notation.js";
import { nextNumber } from "./numbering.js";
import { type Answer, type Outcome, readOutcome } from "./outcome.js";
import { readList } from "./postcard.js";
import { agreed } from "./quorum.js";
import { type Client, type Content, makeRequest, type Request } from "./request.js";
import type { Session } from "./session.js";

/** The committee's last word on a request, other than an answer. */
export class Refused extends Error {}

export interface Wanted {
  randomness?: boolean;
  /** Asks for shares, and says what they sign. */
  signed?(answer: Answer): Uint8Array;
}

export interface Reply extends Answer {
  ticket: Uint8Array;
  randomness?: Uint8Array;
  signature?: Uint8Array;
}

function readOnlyOutcome(reader: Reader): Outcome {
  const outcomes = readList(reader, readOutcome);
  ensure(outcomes.length === 1, "not one outcome to a request");
  return at(outcomes, 0);
}

function decide(
  { digest, ticket }: Request,
  wanted: Wanted,
  outcomes: Outcome[],
  { n, t, keys }: Committee,
): Reply | null | undefined {
  const all = <F extends keyof Outcome>(field: F) => outcomes.map((outcome) => outcome[field]);
  const refusal = agreed(all("refusal"), n - t);
  if (refusal) throw new Refused(refusal);
  const fate = agreed(all("fate"), t + 1);
  if (fate === undefined) return undefined;
  if (fate === "forgotten") throw new Refused("too old to tell");
  if (fate === "void" || !equalBytes(fate.digest, digest)) return null;

  const randomness = agreed(all("randomness"), t + 1);
  if (wanted.randomness && !randomness) return undefined;
  const shares = all("share").map((share) => share ?? null);
  const signature = wanted.signed && combine(keys.reply_keys, wanted.signed(fate), shares);
  if (wanted.signed && !signature) return undefined;
  return { ...fate, ticket, randomness, signature };
}

/** One request to a call. `null` means that it never takes effect: its number is spent. */
export function send(
  session: Session,
  request: Request,
  wanted: Wanted = {},
): Promise<Reply | null> {
  const question = H("submit", session.committee.chainHash, request.bytes);
  const signature = ed25519.sign(H("call", question), request.client.secret);
  const flags = [wanted.signed && "shares", wanted.randomness && "randomness"];
  const open = signedAnswer(question, readOnlyOutcome);
  return session.ask({
    path: (chosen) => `/log/submit?${[!chosen && "backup", ...flags].filter(Boolean).join("&")}`,
    post: { body: request.bytes, headers: { "Quorate-Signature": hex(signature) } },
    open,
    decide: (outcomes, committee) => decide(request, wanted, outcomes, committee),
  });
}

export async function submit(
  session: Session,
  client: Client,
  content: Content,
  wanted: Wanted = {},
): Promise<Reply> {
  let number = 0n;
  for (;;) {
    // The members that answer may lag, so their word alone could give a spent number again.
    const suggested = await nextNumber(session, client.identity);
    number = suggested > number ? suggested : number + 1n;
    const request = makeRequest(session.committee, client, number, content);
    const reply = await send(session, request, wanted);
    if (reply) return reply;
  }
}
