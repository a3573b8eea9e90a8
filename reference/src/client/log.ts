import { bytesToHex as hex, randomBytes } from "@noble/hashes/utils.js";
import { at, isAscending } from "../ceremonies/lists.js";
import { decode, encode, type Reader } from "../encoding.js";
import { ensure, Invalid, unlessInvalid } from "../invalid.js";
import { signedAnswer } from "./answer.js";
import { combine } from "./bls.js";
import { H, u64 } from "./notation.js";
import { type Entry, type Head, openPage, type Page, readHead } from "./page.js";
import { readBytes, readChoice, readList, readSmall } from "./postcard.js";
import { agreed } from "./quorum.js";
import type { Proof } from "./reply.js";
import type { Session } from "./session.js";

/** The members no longer keep that position. */
export class Deleted extends Error {}

function readHeads(reader: Reader, from: number): Head[] | "deleted" {
  if (readChoice(reader, ["heads", "deleted"]) === "deleted") {
    readSmall(reader);
    return "deleted";
  }
  const heads = readList(reader, readHead);
  // Otherwise one member could name a head `t + 1` times.
  ensure(isAscending([from - 1, ...heads.map(({ position }) => position)]), "heads out of order");
  return heads;
}

function lastAgreedHead(session: Session, from: number): Promise<Head> {
  const nonce = randomBytes(16);
  const question = H("heads", session.committee.chainHash, nonce, u64(from));
  const open = signedAnswer(question, (reader) => readHeads(reader, from));
  return session.ask({
    path: () => `/log/heads?from=${from}&wait=1000&nonce=${hex(nonce)}`,
    open,
    decide(answers, { n, t }) {
      const lists = answers.filter((answer) => answer !== "deleted");
      // Then too few are left to name a head.
      if (answers.length - lists.length >= n - t) throw new Deleted(`${from} is deleted`);
      return agreed(
        lists.flat().sort((a, b) => b.position - a.position),
        t + 1,
      );
    },
  });
}

function openPages(last: Head, from: number, body: Uint8Array): Page[] {
  const list = decode(body, (reader) => readList(reader, readBytes));
  const pages: Page[] = [];
  for (let head = last; head.position >= from; head = at(pages, 0).before) {
    const bytes = list.pop();
    ensure(bytes !== undefined, "a page is missing");
    pages.unshift(openPage(head, bytes));
  }
  return pages;
}

/** At least the page that holds `from`, which it waits for. */
async function readPages(session: Session, from: number): Promise<Page[]> {
  const head = await lastAgreedHead(session, from);
  for (const member of session.committee.members) {
    const body = await session.send(member, `/log/pages?from=${from}&to=${head.position}`);
    const pages = unlessInvalid(() => openPages(head, from, body));
    if (pages) return pages;
  }
  throw new Invalid("no member gives the pages of the agreed head");
}

/** One entry or more. Ask again from the next position for the rest. */
export async function readEntries(session: Session, from: number): Promise<Entry[]> {
  const pages = await readPages(session, from);
  return pages.flatMap(({ entries }) => entries).filter(({ position }) => position >= from);
}

export async function proveEntry(session: Session, position: number): Promise<Proof> {
  const { head, bytes } = at(await readPages(session, position), 0);
  const { chainHash } = session.committee;
  const message = encode("quorate/v1/head", chainHash, u64(head.position), head.hash);
  const signature = await session.ask({
    path: () => `/log/heads/${position}`,
    open: (share) => share,
    decide: (shares, { keys }) => combine(keys.reply_keys, message, shares),
  });
  return {
    format: "quorate/entry-proof",
    version: 1,
    position,
    signature: hex(signature),
    page: hex(bytes),
  };
}
