import type { Receipt } from "./types.js";

/** A `client.json`. */
export interface Identity {
  /** The public key. */
  readonly identity: string;
  readonly secret: string;
}

export interface ConnectOptions {
  /** For how many milliseconds a call keeps trying. The default is 30,000. */
  readonly timeout?: number;
}

export interface SubmitOptions {
  /** Nobody can read it until its place is final. Then everybody can. */
  readonly sealed?: boolean;
  /** Also get a certificate of the result. */
  readonly certified?: boolean;
  /** The `ticket` of an `unconfirmed` error, to send the same payload again. It needs `sealed`. */
  readonly retry?: string;
}

export interface Reply {
  readonly position: number;
  /** The value that the request was executed with. */
  readonly randomness: Uint8Array;
  /** What the state machine returned. */
  readonly result: Uint8Array;
  readonly certificate?: Certificate;
}

/** A file for `verifyCertificate` or `quorate receipt verify`. Until then it is only a claim. */
export interface Certificate {
  readonly format: string;
  readonly position: number;
  readonly result: string;
  readonly signature: string;
}

/** What a valid certificate proves. */
export interface VerifiedReply {
  readonly position: number;
  readonly result: Uint8Array;
  /** The key of the client that sent the request, if that was given. */
  readonly client?: string;
}

/** A file for `verifyCoin` or `quorate receipt verify`. Until then it is only a claim. */
export interface CoinReceipt {
  readonly format: string;
  readonly name: string;
  readonly value: string;
  readonly client: string;
  readonly chain_hash: string;
  readonly signature: string;
}

export interface Tossed {
  readonly value: Uint8Array;
  readonly receipt: CoinReceipt;
}

/** What a valid coin receipt proves. Check that the client and the name are those announced. */
export interface VerifiedCoin {
  readonly client: string;
  readonly name: string;
  readonly value: Uint8Array;
}

/** A list, read as `quorate draw` reads it. */
export interface ListOptions {
  /** The file's lines, its text or its bytes. */
  readonly entries: readonly string[] | string | Uint8Array;
  /** The first row that is not blank is a heading. */
  readonly skipHeader?: boolean;
  /** It is a table, and the entries are in this column, from 1. */
  readonly column?: number;
  /** If the bytes are not Unicode, they are in Windows-1252. */
  readonly windows1252?: boolean;
  /** Each entry's number of tickets: an array beside an array of entries, or a table's column. */
  readonly weights?: readonly number[] | number;
  /** An entry wins at most once. */
  readonly distinct?: boolean;
  /** How many more are drawn, to stand in for winners. */
  readonly alternates?: number;
  /** Take a file although it looks misread: like a table, or with a heading or a total. */
  readonly asIs?: boolean;
}

export interface DrawOptions extends ListOptions {
  /** Publish it beforehand. */
  readonly id: string;
  /** How many winners. */
  readonly pick: number;
}

/** How a list was read. */
export interface ListReport {
  readonly entries: number;
  readonly tickets: number;
  /** The first 100 entries that stand more than once. */
  readonly repeats: readonly string[];
  /** The first 100 groups of different entries that look alike. */
  readonly lookalikes: readonly (readonly string[])[];
  readonly warnings: readonly string[];
}

export interface Drawn extends ListReport {
  /** In the order drawn. */
  readonly winners: readonly string[];
  readonly alternates: readonly string[];
  readonly receipt: Receipt;
}

export interface DrawOutcome {
  readonly id: string;
  readonly position: number;
  readonly randomness: Uint8Array;
  readonly listRoot: Uint8Array;
  readonly count: number;
  readonly pick: number;
  /** The winners' places in the list, from 1, if it had no weights, alternates or `distinct`. */
  readonly places: readonly number[];
}

export interface FollowOptions {
  /** The first position or round. */
  readonly from?: number;
  /** Ends the iteration. */
  readonly signal?: AbortSignal;
}

export interface Entry {
  readonly position: number;
  /** `request` is for the application. Others are `draw`, `coin` and `invalid`, and more may come. */
  readonly kind: string;
  /** Opened, if it was sealed. It is null if it did not open. */
  readonly payload: Uint8Array | null;
  readonly sealed: boolean;
  /** The client's public key, and its number for the request. */
  readonly client: string;
  readonly number: bigint;
  readonly randomness: Uint8Array;
}

/** A file for `verifyEntry` or `quorate receipt verify`. Until then it is only a claim. */
export interface EntryProof {
  readonly format: string;
  readonly position: number;
  readonly signature: string;
  readonly page: string;
}

export interface Round {
  readonly round: number;
  readonly randomness: Uint8Array;
  /** In hex, as in drand's JSON. */
  readonly signature: string;
}
