import { bytesToHex as hex, randomBytes } from "@noble/hashes/utils.js";
import { at } from "../ceremonies/lists.js";
import { signedAnswer } from "./answer.js";
import { H } from "./notation.js";
import { readNumber } from "./postcard.js";
import type { Session } from "./session.js";

export function nextNumber(session: Session, client: Uint8Array): Promise<bigint> {
  const nonce = randomBytes(16);
  const open = signedAnswer(H("number", session.committee.chainHash, client, nonce), readNumber);
  return session.ask({
    path: () => `/log/clients/${hex(client)}/${hex(nonce)}`,
    open,
    decide(numbers, { n, t }) {
      if (numbers.length < n - t) return undefined;
      // The `t` highest may be lies, which would use up the client's numbers.
      const descending = [...numbers].sort((a, b) => Number(b - a));
      return at(descending, t) + 1n;
    },
  });
}
