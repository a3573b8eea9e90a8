import { equalBytes } from "@noble/curves/utils.js";
import { bytesToHex as hex, randomBytes } from "@noble/hashes/utils.js";
import { decode, encode, type Reader } from "../encoding.js";
import { ensure } from "../invalid.js";
import { signedAnswer } from "./answer.js";
import { combine } from "./bls.js";
import { H } from "./notation.js";
import { readBytes, readOption } from "./postcard.js";
import { agreed } from "./quorum.js";
import { replyMessage } from "./reply.js";
import type { Session } from "./session.js";

export interface DrawOutcome {
  position: number;
  randomness: Uint8Array;
  listRoot: Uint8Array;
  count: number;
  pick: number;
}

export type PastDraw = DrawOutcome & { signature: Uint8Array };

function decodeOutcome(id: Uint8Array, bytes: Uint8Array): DrawOutcome {
  return decode(bytes, (reader) => {
    const position = reader.u32() * 2 ** 32 + reader.u32();
    const [randomness, listRoot] = [reader.bytes(32), reader.bytes(32)];
    const [count, pick] = [reader.u32(), reader.u32()];
    ensure(equalBytes(reader.bytes(reader.remaining), id), "the outcome of another draw");
    return { position, randomness, listRoot, count, pick };
  });
}

/** `null` if nothing was drawn under this id. */
export function pastDraw(session: Session, name: string): Promise<PastDraw | null> {
  const { chainHash } = session.committee;
  const [id, nonce] = [encode(name.normalize("NFC")), randomBytes(16)];
  const readFound = (reader: Reader) => {
    const result = readBytes(reader);
    return { draw: { result, outcome: decodeOutcome(id, result) }, share: readBytes(reader) };
  };
  const open = signedAnswer(H("draw", chainHash, nonce, id), (reader) =>
    readOption(reader, readFound),
  );
  return session.ask({
    path: () => `/log/draws/${hex(id)}/${hex(nonce)}`,
    open,
    decide(answers, { n, t, keys }) {
      const found = answers.filter((answer) => answer !== null);
      if (answers.length - found.length >= n - t) return null;
      const draw = agreed(
        found.map(({ draw }) => draw),
        t + 1,
      );
      if (!draw) return undefined;
      const { result, outcome } = draw;
      const [digest, position] = [new Uint8Array(32), outcome.position];
      const message = replyMessage(chainHash, { digest, position, kind: "draw", result });
      const signature = combine(
        keys.reply_keys,
        message,
        found.map(({ share }) => share),
      );
      return signature && { ...outcome, signature };
    },
  });
}
