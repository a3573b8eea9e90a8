import type { Reader } from "../encoding.js";
import { readBytes, readChoice, readOption, readSmall } from "./postcard.js";

export const KINDS = ["result", "draw", "other draw", "invalid", "too long", "no room"] as const;
const OUTCOMES = [
  "settled",
  "pending",
  "overloaded",
  "not admitted",
  "wrongly signed",
  "refused",
  "answered",
] as const;

export interface Answer {
  position: number;
  digest: Uint8Array;
  kind: (typeof KINDS)[number];
  result: Uint8Array;
}

export type Fate = Answer | "void" | "forgotten";

/** Empty if the member has nothing final to say. */
export interface Outcome {
  fate?: Fate;
  share?: Uint8Array | null;
  randomness?: Uint8Array;
  refusal?: string;
}

function readAnswer(reader: Reader): Answer {
  return {
    position: readSmall(reader),
    digest: reader.bytes(32),
    kind: readChoice(reader, KINDS),
    result: readBytes(reader),
  };
}

function readFate(reader: Reader): Fate {
  const choice = readChoice(reader, ["answered", "void", "forgotten"] as const);
  return choice === "answered" ? readAnswer(reader) : choice;
}

export function readOutcome(reader: Reader): Outcome {
  const choice = readChoice(reader, OUTCOMES);
  switch (choice) {
    case "settled":
      return { fate: readFate(reader), share: readOption(reader, readBytes) };
    case "answered":
      return {
        fate: readAnswer(reader),
        share: readOption(reader, readBytes),
        randomness: reader.bytes(32),
      };
    case "pending":
    case "overloaded":
      return {};
    default:
      return { refusal: choice };
  }
}
