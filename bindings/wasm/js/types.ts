import type { Rejection } from "./errors.js";

export type PopScheme = "bls-g1-pop" | "bls-g2-pop";
export type BlsScheme = "bls-g1" | "bls-g2" | PopScheme;
export type CoinScheme = "coin" | "bls-coin";
export type EncryptionScheme = "tdh2" | "elgamal";
export type FrostScheme = "frost-ed25519" | "frost-ristretto255";
export type Scheme = BlsScheme | CoinScheme | EncryptionScheme | FrostScheme | "beacon";

/** Exact bytes. A string stands for its UTF-8. */
export type Bytes = Uint8Array | string;

/** An object, the contents of its JSON file, or its binary form. */
export type Encoded<T> = T | Uint8Array | string;

/** What every object starts with. `JSON.stringify` of one is a file that the program reads. */
export interface Header<Format extends string, S extends Scheme> {
  readonly format: `quorate/${Format}`;
  readonly version: 1;
  readonly scheme: S;
  readonly key_set: string;
  readonly epoch: number;
}

export interface PublicKeySetJson<S extends Scheme = Scheme> extends Header<"public-key-set", S> {
  readonly k: number;
  readonly n: number;
  readonly public_key: string;
  readonly public_shares: readonly string[];
}

/** One party's part of a BLS signature, a coin or a decryption. */
export interface Share<S extends Scheme = Scheme> extends Header<"share", S> {
  readonly index: number;
  readonly subject: string;
  readonly point: string;
  readonly proof_a?: string;
  readonly proof_b?: string;
  readonly proof_z?: string;
}

export interface FrostCommitment<S extends FrostScheme = FrostScheme> extends Header<
  "frost-commitment",
  S
> {
  readonly index: number;
  readonly hiding: string;
  readonly binding: string;
}

export interface FrostShare<S extends FrostScheme = FrostScheme> extends Header<"frost-share", S> {
  readonly index: number;
  readonly subject: string;
  readonly z: string;
}

/** An encrypted group element. Anyone can change what it holds. */
export interface MalleablePoint extends Header<"point-ciphertext", "elgamal"> {
  readonly a: string;
  readonly b: string;
}

/** A result that is always right, and the bad shares met on the way. */
export interface Combined<T = Uint8Array> {
  readonly value: T;
  readonly rejected: readonly Rejection[];
}

/** A BLS share as other software sends it: with an index from 1, or in drand's 50 or 98 bytes. */
export type PartialSignature =
  { readonly index: number; readonly signature: Uint8Array | string } | Uint8Array | string;

export interface CombineOptions {
  /** Check every share, and not only as many as it takes, so that every bad one is named. */
  readonly audit?: boolean;
}

/** A chain's info, from either version of drand's API. */
export interface ChainInfo {
  readonly public_key: string;
  readonly period: number;
  readonly genesis_time: number;
  readonly hash?: string;
  readonly groupHash?: string;
  readonly schemeID?: string;
  readonly metadata?: { readonly beaconID?: string };
  readonly chain_hash?: string;
  readonly genesis_seed?: string;
  readonly scheme?: string;
  readonly beacon_id?: string;
}

/** A round, from either version of drand's API. */
export interface Beacon {
  readonly round: number;
  readonly signature: string;
  readonly randomness?: string;
  readonly previous_signature?: string;
}

/** The fields of a committee's group.json that a receipt is checked against. */
export interface Group {
  readonly chain_hash: string;
  readonly reply_keys: object;
}

/** The file that `quorate draw` writes. Until `verifyReceipt` has passed, it is only a claim. */
export interface Receipt {
  readonly format: string;
  readonly version: number;
  readonly id: string;
  readonly winners: readonly string[];
  /** The winners' places in the list, from 1. */
  readonly places: readonly number[];
  readonly pick: number;
  readonly count: number;
  readonly list_root: string;
  readonly randomness: string;
  readonly position: number;
  readonly chain_hash: string;
  readonly request: string;
  readonly reply_position: number;
  readonly signature: string;
  readonly proof: string;
}

/** What a valid receipt proves. */
export interface VerifiedDraw {
  readonly id: string;
  /** In the order drawn. */
  readonly winners: readonly string[];
  /** Those who stand in for a winner, if any were drawn. */
  readonly alternates?: readonly string[];
  /** Where the draw was first committed, in the committee's order of requests. */
  readonly position: number;
  readonly randomness: Uint8Array;
}
