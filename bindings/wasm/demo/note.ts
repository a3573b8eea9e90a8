import { timelock } from "quorate";

import type { Connection } from "./live.js";
import { attempt, element, input, onSubmit, show } from "./page.js";

/** Returns what to call with each verified round. */
export function startSealing(): (connection: Connection, round: number) => void {
  const [sealButton, openButton] = [
    element("seal-button", HTMLButtonElement),
    element("open-button", HTMLButtonElement),
  ];
  let latest: Connection | undefined;
  let sealed: { file: string; round: number; connection: Connection } | undefined;

  async function open(): Promise<void> {
    if (!sealed) return;
    const note = await timelock.open(
      sealed.connection.info,
      sealed.file,
      sealed.connection.fetchRound,
    );
    show("opened", `Round ${sealed.round} opened it: ${new TextDecoder().decode(note)}`, "good");
  }

  onSubmit("seal", "opened", async () => {
    if (!latest) return;
    const file = await timelock.sealArmored(
      latest.info,
      new Date(Date.now() + 1000 * input("delay").valueAsNumber),
      input("note").value,
    );
    sealed = { file, round: (await timelock.inspect(file)).round, connection: latest };
    Object.assign(element("sealed", HTMLPreElement), { textContent: file, hidden: false });
    openButton.disabled = false;
    show("opened", `Sealed until round ${sealed.round}.`);
  });
  openButton.addEventListener("click", () => attempt("opened", open));

  return (connection, round) => {
    if (!latest) show("opened", "");
    latest = connection;
    sealButton.disabled = false;
    if (round === sealed?.round) attempt("opened", open);
  };
}
