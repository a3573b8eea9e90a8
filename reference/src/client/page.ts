import { equalBytes } from "@noble/curves/utils.js";
import { decode, type Reader } from "../encoding.js";
import { ensure } from "../invalid.js";
import { H } from "./notation.js";
import { readBytes, readFlag, readNumber, readOption, readSmall } from "./postcard.js";

export interface Head {
  position: number;
  hash: Uint8Array;
}

export interface Entry {
  position: number;
  client: Uint8Array;
  number: bigint;
  sealed: boolean;
  randomness: Uint8Array;
  /** `null` if the request did not open, or has an unknown operation. */
  content: { operation: number; payload: Uint8Array } | null;
}

export interface Page {
  bytes: Uint8Array;
  before: Head;
  entries: Entry[];
  head: Head;
}

export function readHead(reader: Reader): Head {
  return { position: readSmall(reader), hash: reader.bytes(32) };
}

function readEntry(reader: Reader, position: number): Entry {
  return {
    position,
    client: reader.bytes(32),
    number: readNumber(reader),
    sealed: readFlag(reader),
    randomness: reader.bytes(32),
    content: readOption(reader, () => ({
      operation: readSmall(reader),
      payload: readBytes(reader),
    })),
  };
}

/** The page that a trusted head names. Its `before` can then be trusted too. */
export function openPage(head: Head, bytes: Uint8Array): Page {
  ensure(equalBytes(H("page", bytes), head.hash), "not the page of this head");
  return decode(bytes, (reader) => {
    const before = readHead(reader);
    const entries: Entry[] = [];
    while (reader.remaining > 0)
      entries.push(readEntry(reader, before.position + entries.length + 1));
    ensure(before.position + entries.length === head.position, "the page ends elsewhere");
    return { bytes, before, entries, head };
  });
}
