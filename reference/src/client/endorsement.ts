import { equalBytes } from "@noble/curves/utils.js";
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, hexToBytes, randomBytes } from "@noble/hashes/utils.js";
import { encode, u32 } from "../encoding.js";
import { H } from "../hash.js";
import { ensure } from "../invalid.js";
import { signedAnswer } from "./answer.js";
import { combine } from "./bls.js";
import {
  type Committee,
  type GroupFile,
  KEY_NAMES,
  publicKey,
  readGroupFile,
} from "./committee.js";
import { H as nodeHash, u64 } from "./notation.js";
import { readBytes } from "./postcard.js";
import { Session } from "./session.js";

const TAG = "QUORATE_GROUP_BLS12381G1_XMD:SHA-256_SSWU_RO_";

function committeeHash({ chainHash, keys, order, members }: Committee): Uint8Array {
  const ids = H("committee-keys", ...KEY_NAMES.map((name) => keys[name].id)).next(16);
  const cards = members.flatMap(({ identity, card }) => [identity, card]);
  return H("committee", chainHash, ids, order, ...cards).next(16);
}

/** Trusts only `chainHash`: that fixes the beacon key, and the beacon key signs the rest. */
export async function checkEndorsement(
  chainHash: Uint8Array,
  file: GroupFile,
  connect = (committee: Committee) => new Session(committee),
): Promise<Committee> {
  const committee = readGroupFile(file);
  const [key, seed] = [publicKey(committee, "beacon_keys"), hexToBytes(file.genesis_seed)];
  const computed = sha256(encode(u32(file.period), u64(file.genesis_time), key, seed));
  ensure(
    equalBytes(computed, chainHash) && equalBytes(committee.chainHash, chainHash),
    "the group file of another chain",
  );
  const nonce = randomBytes(16);
  await connect(committee).ask({
    path: () => `/group/share/${bytesToHex(nonce)}`,
    open: signedAnswer<Uint8Array>(nodeHash("group", chainHash, nonce), readBytes),
    // Not the session's committee: a succession rests on the reply key, which is still in question.
    decide: (shares) => combine(committee.keys.beacon_keys, committeeHash(committee), shares, TAG),
  });
  return committee;
}
