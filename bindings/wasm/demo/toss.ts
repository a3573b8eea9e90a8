import {
  coin,
  type Rejection,
  deal,
  type Dealing,
  type KeyShare,
  QuorateError,
  type Share,
} from "quorate";

import { attempt, element, hex, input, onSubmit, show } from "./page.js";

const parties = element("parties", HTMLDivElement);
let dealing: Dealing<"coin"> | undefined;

function partyControl(key: KeyShare): HTMLLabelElement {
  const [label, choice] = [document.createElement("label"), document.createElement("select")];
  choice.append(...["honest", "off", "lying"].map((mood) => new Option(mood)));
  choice.addEventListener("change", () => {
    label.className = choice.value;
    attempt("coin", toss);
  });
  label.append(`Party ${key.index}`, choice);
  return label;
}

async function dealKey(): Promise<void> {
  const fresh = await deal("coin", input("k").valueAsNumber, input("n").valueAsNumber);
  dealing?.keyShares.forEach((key) => key.dispose());
  dealing = fresh;
  parties.replaceChildren(...fresh.keyShares.map(partyControl));
  await toss();
}

/** A liar sends a well-formed share with the point of another coin. */
async function shareOf(key: KeyShare<"coin">, name: string, lies: boolean): Promise<Share<"coin">> {
  const share = await coin.share(key, name);
  return lies ? { ...share, point: (await coin.share(key, `not ${name}`)).point } : share;
}

async function toss(): Promise<void> {
  if (!dealing) return;
  const { keySet, keyShares } = dealing;
  const [name, moods] = [
    input("name").value,
    Array.from(parties.querySelectorAll("select"), (choice) => choice.value),
  ];
  const awake = keyShares.filter((key) => moods[key.index - 1] !== "off");
  const shares = await Promise.all(
    awake.map((key) => shareOf(key, name, moods[key.index - 1] === "lying")),
  );
  const caught = (rejected: readonly Rejection[]): string =>
    rejected
      .map(({ position }) => `\nParty ${awake[position]?.index ?? "?"} was caught lying.`)
      .join("");
  try {
    const { value, rejected } = await coin.combine(keySet, name, shares, { audit: true });
    show("coin", `The coin is ${hex(value)}${caught(rejected)}`, "good");
  } catch (error) {
    if (!(error instanceof QuorateError) || error.code !== "too-few-shares") throw error;
    const good = shares.length - error.rejected.length;
    show(
      "coin",
      `No coin: it takes ${keySet.k} good shares, and ${good} came.${caught(error.rejected)}`,
      "bad",
    );
  }
}

export function startTossing(): void {
  onSubmit("deal", "coin", dealKey);
  input("name").addEventListener("input", () => attempt("coin", toss));
  attempt("coin", dealKey);
}
