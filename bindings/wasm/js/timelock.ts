import * as raw from "../generated/raw.js";
import { bytes, encoded, toHex, wideInteger } from "./arguments.js";
import { timeOf } from "./beacon.js";
import { seconds, withChain } from "./chain.js";
import { QuorateError } from "./errors.js";
import { withModule } from "./module.js";
import type { Beacon, Bytes, ChainInfo, Encoded } from "./types.js";

function sealAs(
  armor: boolean,
  info: unknown,
  when: unknown,
  message: unknown,
): Promise<Uint8Array> {
  return withChain(info, (chain) => {
    const round =
      when instanceof Date
        ? chain.first_round_from(BigInt(Math.ceil(seconds(when))))
        : wideInteger("the round", when);
    return chain.seal(round, armor, bytes("the message", message));
  });
}

/** Encrypts to a round, or to the first round not before a time. Gives an armored age file. */
export async function seal(
  info: Encoded<ChainInfo>,
  when: number | Date,
  message: Bytes,
): Promise<string> {
  return new TextDecoder().decode(await sealAs(true, info, when, message));
}

/** {@link seal}, giving a binary age file. */
export function sealBinary(
  info: Encoded<ChainInfo>,
  when: number | Date,
  message: Bytes,
): Promise<Uint8Array> {
  return sealAs(false, info, when, message);
}

/** What a file waits for. */
export function inspect(file: Bytes): Promise<{ round: number; chainHash: string }> {
  return withModule(() => {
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
 */
export async function open(
  info: Encoded<ChainInfo>,
  file: Bytes,
  beacon: Encoded<Beacon> | ((round: number) => Promise<Encoded<Beacon>>),
): Promise<Uint8Array> {
  if (typeof beacon !== "function") {
    return withChain(info, (chain) =>
      chain.open(bytes("the file", file), encoded("the beacon", beacon)),
    );
  }
  const { round } = await inspect(file);
  const due = await timeOf(info, round);
  if (due.getTime() > Date.now()) {
    throw new QuorateError(
      "too-early",
      `the file opens with round ${round}, at ${due.toISOString()}`,
    );
  }
  return open(info, file, await beacon(round));
}
