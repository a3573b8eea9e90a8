import { type ChainInfo, Client, fetchGroup } from "quorate";

import type { Connection } from "./live.js";
import { attempt, input, show } from "./page.js";

export interface Writer {
  readonly client: Client;
  readonly info: ChainInfo;
}

/** Makes a client, once there is a node and a key, and again when either changes. */
export function startWriting(): {
  onConnection: (connection: Connection) => void;
  writer: () => Writer;
} {
  let connection: Connection | undefined;
  let current: Writer | undefined;

  async function connect(): Promise<void> {
    const file = input("identity").files?.[0];
    if (!connection || !file) return;
    const { url, info } = connection;
    const group = await fetchGroup(url, info.hash ?? "");
    const key = new Uint8Array(await file.arrayBuffer());
    const client = await Client.connect(group, key).finally(() => key.fill(0));
    current?.client.dispose();
    current = { client, info };
    document
      .querySelectorAll("button.writes")
      .forEach((button) => button.removeAttribute("disabled"));
    show("writer", "The members have vouched for their group file.", "good");
  }
  input("identity").addEventListener("change", () => attempt("writer", connect));

  return {
    onConnection(latest) {
      if (latest === connection) return;
      connection = latest;
      input("identity").disabled = false;
      attempt("writer", connect);
    },
    writer() {
      if (!current) throw new Error("Choose a client's key first.");
      return current;
    },
  };
}
