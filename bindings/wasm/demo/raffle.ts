import { verifyReceipt } from "quorate";

import { element, input, onSubmit, show } from "./page.js";
import type { Writer } from "./writer.js";

export function startRaffles(writer: () => Writer): void {
  const link = element("receipt", HTMLAnchorElement);

  onSubmit("raffle", "winners", async () => {
    const { client } = writer();
    link.hidden = true;
    show("winners", "Drawing…");
    const { receipt, repeats } = await client.draw({
      id: input("raffle-id").value,
      pick: input("pick").valueAsNumber,
      entries: element("entries", HTMLTextAreaElement).value,
    });
    // As anyone can who is given the receipt.
    const { winners, position } = await verifyReceipt(client.group(), receipt);
    const warning = repeats.length > 0 ? `\nListed more than once: ${repeats.join(", ")}` : "";
    show(
      "winners",
      `Drawn from ${receipt.count} at position ${position}:\n${winners.join("\n")}${warning}`,
      "good",
    );
    URL.revokeObjectURL(link.href);
    link.href = URL.createObjectURL(new Blob([JSON.stringify(receipt, null, 2)]));
    link.hidden = false;
  });
}
