import * as raw from "../generated/raw.js";
import { bytes, encoded, known, plaintext, refuse, toHex, wideInteger } from "./arguments.js";
import { timeOf } from "./beacon.js";
import { seconds, withChain } from "./chain.js";
import { QuorateError } from "./errors.js";
import { withInputs } from "./module.js";
import type { Beacon, Bytes, ChainInfo, Encoded } from "./types.js";

/** A round by its number, or the first round not before a time that is still to come. */
export type When = { readonly round: number } | Date;

function roundOf(chain: raw.Chain, when: When): bigint {
  if (!(when instanceof Date)) return wideInteger("the round", known(when, "round").round);
  if (when.getTime() <= Date.now())
    refuse("the time", "in the future, or anyone could open the file now");
  return chain.first_round_from(BigInt(Math.ceil(seconds(when))));
}

function sealAs(armor: boolean, info: unknown, when: When, message: unknown): Promise<Uint8Array> {
  return withChain(info, [when, message], (chain, when, message) =>
    chain.seal(roundOf(chain, when), armor, plaintext("the message", message)),
  );
}

/** {@link seal}, giving the file as text. */
export async function sealArmored(
  info: Encoded<ChainInfo>,
  when: When,
  message: Bytes,
): Promise<string> {
  return new TextDecoder().decode(await sealAs(true, info, when, message));
}

/** Encrypts to a round, and gives an age file. */
export function seal(info: Encoded<ChainInfo>, when: When, message: Bytes): Promise<Uint8Array> {
  return sealAs(false, info, when, message);
}

/** What a file waits for. */
export function inspect(file: Bytes): Promise<{ round: number; chainHash: string }> {
  return withInputs([file], (file) => {
    const lock = raw.timelock_lock(bytes("the file", file));
    return {
      round: Number(new DataView(lock.buffer).getBigUint64(0)),
      chainHash: toHex(lock.subarray(8)),
    };
  });
}

/**
 * Decrypts with the file's round, which is verified first. In its place `beacon` may be a function
 * that fetches a round; before the round is due that is not called, and `too-early` says when.
 * What that function throws is passed on as it is.
 */
export async function open(
  info: Encoded<ChainInfo>,
  file: Bytes,
  beacon: Encoded<Beacon> | ((round: number) => Promise<Encoded<Beacon>>),
): Promise<Uint8Array> {
  if (typeof beacon !== "function") {
    return withChain(info, [file, beacon], (chain, file, beacon) =>
      chain.open(bytes("the file", file), encoded("the beacon", beacon)),
    );
  }
  const [held, round] = await withChain(info, [file], (chain, file) => {
    const copy = new Uint8Array(bytes("the file", file));
    return [copy, Number(chain.round_for(copy))] as const;
  });
  const due = await timeOf(info, round);
  if (due.getTime() > Date.now()) {
    throw new QuorateError(
      "too-early",
      `the file opens with round ${round}, at ${due.toISOString()}`,
    );
  }
  return open(info, held, await beacon(round));
}
