// The log holds an opening entry, timelocked bids, and the auctioneer's closing entry.

import { beacon, type Beacon, type Entry, timelock } from "quorate";

import { element, input, onSubmit, show } from "./page.js";
import type { Writer } from "./writer.js";

/** Milliseconds between the close and the round, for the closing entry to be ordered in. */
const MARGIN = 3000;

interface Auction extends Writer {
  /** That of the opening entry, which names it. */
  readonly position: number;
  readonly round: number;
}

interface Bid {
  readonly bidder: string;
  readonly amount: number;
}

/** Anyone who is admitted can put anything in the log. */
function fields(bytes: Uint8Array | null, auction: Auction): Record<string, unknown> {
  try {
    const value = JSON.parse(new TextDecoder().decode(bytes ?? undefined)) as Record<
      string,
      unknown
    >;
    return value.auction === auction.position ? value : {};
  } catch {
    return {};
  }
}

async function open(auction: Auction, locked: string, round: Beacon): Promise<Bid | undefined> {
  const text = await timelock
    .open(auction.info, locked, () => Promise.resolve(round))
    .catch(() => null);
  const { bidder, amount } = fields(text, auction);
  return typeof bidder === "string" && typeof amount === "number" ? { bidder, amount } : undefined;
}

/** Closes the bidding at `time`, and gives the closing entry's position. */
async function close({ client, info, position, round }: Auction, time: number): Promise<number> {
  await new Promise((wake) => setTimeout(wake, time - Date.now()));
  element("bid-button", HTMLButtonElement).disabled = true;
  const closing = await client.submit(JSON.stringify({ auction: position, closed: true }));
  if ((await beacon.roundAt(info)) >= round)
    throw new Error("The close came after the round, so the auction is void.");
  show("outcome", `Closed at position ${closing.position}. Waiting for round ${round}…`);
  return closing.position;
}

async function run(auction: Auction, closesAt: number): Promise<void> {
  const { client, position, round } = auction;
  const list = element("bids", HTMLOListElement);
  const bids = new Map<number, { locked: string; item: HTMLLIElement }>();
  const note = ({ position, payload }: Entry): void => {
    const { locked } = fields(payload, auction);
    if (typeof locked !== "string") return;
    const item = Object.assign(document.createElement("li"), {
      value: position,
      textContent: `locked until round ${round}`,
    });
    bids.set(position, { locked, item: list.appendChild(item) });
  };
  list.replaceChildren();

  // The closing entry ends the wait for more, so no bid before it is missed.
  const stop = new AbortController();
  const closing = close(auction, closesAt);
  closing.catch(() => stop.abort());
  for await (const entry of client.entries({ from: position, follow: true, signal: stop.signal })) {
    if (fields(entry.payload, auction).closed && entry.position >= (await closing)) break;
    note(entry);
  }
  await closing;

  let best: Bid | undefined;
  for await (const { signature } of client.rounds({ from: round })) {
    for (const { locked, item } of bids.values()) {
      const bid = await open(auction, locked, { round, signature });
      item.textContent = bid ? `${bid.bidder} bid ${bid.amount}` : "not a bid";
      if (bid && bid.amount > (best?.amount ?? 0)) best = bid;
    }
    break;
  }
  show("outcome", best ? `${best.bidder} wins with ${best.amount}.` : "Nobody bid.", "good");
}

export function startAuctions(writer: () => Writer): void {
  let current: Auction | undefined;
  let isRunning = false;

  onSubmit("auction", "outcome", async () => {
    if (isRunning) return;
    isRunning = true;
    try {
      const { client, info } = writer();
      const closesAt = Date.now() + 1000 * input("duration").valueAsNumber;
      const round = 1 + (await beacon.roundAt(info, new Date(closesAt + MARGIN)));
      const { position } = await client.submit(JSON.stringify({ opens: "auction", round }));
      current = { client, info, position, round };
      element("bid-button", HTMLButtonElement).disabled = false;
      show(
        "outcome",
        `Bid until ${new Date(closesAt).toLocaleTimeString()}. Round ${round} opens the bids.`,
      );
      await run(current, closesAt);
    } finally {
      isRunning = false;
    }
  });

  onSubmit("bid", "outcome", async () => {
    if (!current) return;
    const { client, info, position: auction, round } = current;
    const bid = { auction, bidder: input("bidder").value, amount: input("amount").valueAsNumber };
    const locked = await timelock.sealArmored(info, { round }, JSON.stringify(bid));
    await client.submit(JSON.stringify({ auction, locked }), { sealed: true });
  });
}
