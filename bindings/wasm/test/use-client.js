/** Uses all of the client, in Node or in a page. Gives what it found as plain data. */
export async function useClient(api, group, identity, id) {
  const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  const client = await api.Client.connect(group, identity, { timeout: 20_000 });
  try {
    const plain = await client.submit(id, { certified: true });
    const sealed = await client.submit(new Uint8Array([0, 255]), { sealed: true });
    const coin = await client.coin("the same name");
    const draw = await client.draw({ id, pick: 2, entries: ["ash", "elm", "oak"] });

    const entries = [];
    for await (const entry of client.entries({ from: plain.position, follow: true })) {
      if (entries.push(entry) === 4) break;
    }
    const round = await client.round();
    const proven = await api.verifyEntry(group, await client.prove(sealed.position));
    return {
      positions: [plain.position, sealed.position, draw.receipt.position],
      randomness: [plain, sealed, entries[0], entries[1], proven].map((it) => hex(it.randomness)),
      entries: entries.map(({ kind, sealed, payload }) => [
        kind,
        sealed,
        kind === "draw" || hex(payload),
      ]),
      sender: (await api.verifyCertificate(group, plain.certificate, { request: id })).client,
      coin: [hex(coin.value), hex((await api.verifyCoin(group, coin.receipt)).value)],
      receipts: [coin.receipt, draw.receipt, plain.certificate],
      places: [draw.receipt.places, (await client.pastDraw(id)).places],
      round: [
        round.round,
        hex(round.randomness),
        hex((await client.round(round.round)).randomness),
      ],
    };
  } finally {
    client.dispose();
  }
}
