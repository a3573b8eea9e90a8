import * as raw from "../generated/raw.js";
import { bytes, encoded, fromHex, known } from "./arguments.js";
import { withInputs } from "./module.js";
import type {
  Certificate,
  CoinReceipt,
  Entry,
  EntryProof,
  VerifiedCoin,
  VerifiedReply,
} from "./service-types.js";
import type { Encoded, Group, Receipt, VerifiedDraw } from "./types.js";

/** Who won a draw, given the committee's group file. Throws if the receipt is not valid. */
export function verifyReceipt(
  group: Encoded<Group>,
  receipt: Encoded<Receipt>,
): Promise<VerifiedDraw> {
  return withInputs([group, receipt], (group, receipt) => {
    const json = raw.verify_receipt(encoded("the group", group), encoded("the receipt", receipt));
    const draw = JSON.parse(json) as Omit<VerifiedDraw, "randomness"> & { randomness: string };
    return { ...draw, randomness: fromHex(draw.randomness) };
  });
}

/** A coin's client, name and value. Throws if the receipt is not valid. */
export function verifyCoin(
  group: Encoded<Group>,
  receipt: Encoded<CoinReceipt>,
): Promise<VerifiedCoin> {
  return withInputs([group, receipt], (group, receipt) => {
    const json = raw.verify_coin(encoded("the group", group), encoded("the receipt", receipt));
    const coin = JSON.parse(json) as Record<keyof VerifiedCoin, string>;
    return { ...coin, value: fromHex(coin.value) };
  });
}

/** An entry of the log, with its randomness. Throws if the proof is not valid. */
export function verifyEntry(group: Encoded<Group>, proof: Encoded<EntryProof>): Promise<Entry> {
  return withInputs([group, proof], (group, proof) => {
    const json = raw.verify_entry(encoded("the group", group), encoded("the proof", proof));
    return toEntry(JSON.parse(json) as RawEntry);
  });
}

/** A request's position and result. Throws if it is not valid, or answers another `request`. */
export function verifyCertificate(
  group: Encoded<Group>,
  certificate: Encoded<Certificate>,
  options?: { readonly request?: Uint8Array | string },
): Promise<VerifiedReply> {
  return withInputs([group, certificate, options], (group, certificate, options) => {
    const given = known(options, "request");
    const json = raw.verify_certificate(
      encoded("the group", group),
      encoded("the certificate", certificate),
      "request" in given ? bytes("the request", given.request) : undefined,
    );
    const reply = JSON.parse(json) as Omit<VerifiedReply, "result"> & { result: string };
    return { ...reply, result: fromHex(reply.result) };
  });
}

/** @internal */
export type RawEntry = Omit<Entry, "payload" | "number" | "randomness"> & {
  payload: string | null;
  number: string;
  randomness: string;
};

/** @internal */
export function toEntry({ payload, number, randomness, ...entry }: RawEntry): Entry {
  return {
    ...entry,
    payload: payload === null ? null : fromHex(payload),
    number: BigInt(number),
    randomness: fromHex(randomness),
  };
}
