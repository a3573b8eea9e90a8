export * as beacon from "./beacon.js";
export { verifyBeacon } from "./beacon.js";
export * as bls from "./bls.js";
export { Client, fetchGroup, generateIdentity } from "./client.js";
export * as coin from "./coin.js";
export * as dkg from "./dkg.js";
export { Draws, draws } from "./draws.js";
export * as elgamal from "./elgamal.js";
export * as encryption from "./encryption.js";
export { type Rejection, type ErrorCode, QuorateError } from "./errors.js";
export * as frost from "./frost.js";
export {
  deal,
  type DealOptions,
  type Dealing,
  KeyShare,
  PublicKey,
  PublicKeySet,
  type Published,
} from "./keys.js";
export { previewDraw } from "./list.js";
export { init, type ModuleSource } from "./module.js";
export { verifyCertificate, verifyCoin, verifyEntry, verifyReceipt } from "./receipt.js";
export * as secret from "./secret.js";
export type * from "./service-types.js";
export { toBytes } from "./shares.js";
export * as timelock from "./timelock.js";
export type * from "./types.js";
