import { type Beacon, beacon, type ChainInfo, verifyBeacon } from "quorate";

import { element, hex, input, onSubmit, show } from "./page.js";

const ROUNDS_SHOWN = 5;

export interface Connection {
  readonly url: string;
  readonly info: ChainInfo;
  readonly fetchRound: (round: number) => Promise<Beacon>;
}

async function fetchJson<T>(url: string): Promise<T> {
  const response = await fetch(url).catch(() =>
    Promise.reject(new Error(`Nothing answers at ${url}.`)),
  );
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  return (await response.json()) as T;
}

/** Calls `onRound` with each round that verifies. */
export function startWatching(onRound: (connection: Connection, round: number) => void): void {
  const list = element("rounds", HTMLOListElement);
  let current: Connection | undefined;

  onSubmit("connect", "connection", async () => {
    const url = input("url").value.replace(/\/+$/, "");
    const info = await fetchJson<ChainInfo>(`${url}/info`);
    const connection = {
      url,
      info,
      fetchRound: (round: number) => fetchJson<Beacon>(`${url}/public/${round}`),
    };
    current = connection;
    list.replaceChildren();
    // The node holds each request until its round is made.
    for (let round = Math.max(1, await beacon.roundAt(info)); ; round++) {
      const randomness = await verifyBeacon(info, {
        ...(await connection.fetchRound(round)),
        round,
      });
      if (current !== connection) return;
      show("connection", `Verifying chain ${info.hash ?? ""}`, "good");
      list.prepend(
        Object.assign(document.createElement("li"), { value: round, textContent: hex(randomness) }),
      );
      list.children[ROUNDS_SHOWN]?.remove();
      onRound(connection, round);
    }
  });
}
