import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex as hex } from "@noble/hashes/utils.js";
import { encode } from "../encoding.js";
import { ensure } from "../invalid.js";
import { padded } from "./notation.js";
import type { Proof } from "./reply.js";
import { type Client, DRAW } from "./request.js";
import type { Session } from "./session.js";
import { submit } from "./submit.js";

const TAG = "quorate/v1/coin";

export async function tossCoin(session: Session, client: Client, name: string): Promise<Proof> {
  // Members give no shares for another name, so the client would wait in vain.
  ensure(name !== "" && encode(name).length <= 1024, "a coin's name has 1 to 1,024 bytes");
  const { chainHash } = session.committee;
  const content = { operation: DRAW, payload: encode(padded(TAG, 40), name) };
  const signed = () => encode(TAG, chainHash, client.identity, name);
  const { signature } = await submit(session, client, content, { signed });
  ensure(signature !== undefined, "there is no signature");
  return {
    format: "quorate/coin-receipt",
    version: 1,
    name,
    value: hex(sha256(signature)),
    client: hex(client.identity),
    chain_hash: hex(chainHash),
    signature: hex(signature),
  };
}
