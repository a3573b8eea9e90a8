import * as raw from "../generated/raw.js";
import {
  binary,
  encoded,
  flag,
  fromHex,
  integer,
  known,
  list,
  parse,
  refuse,
  text,
  toHex,
} from "./arguments.js";
import { QuorateError, translating } from "./errors.js";
import { withInputs } from "./module.js";
import { Resource } from "./resource.js";
import type { Encoded, PublicKeySetJson, Scheme } from "./types.js";

function requireScheme(handle: raw.Handle, expected: string | undefined): raw.Handle {
  const found = handle.scheme();
  if (expected === undefined || found === expected) return handle;
  handle.free();
  throw new QuorateError("wrong-scheme", `the key belongs to the scheme ${found}, not ${expected}`);
}

/** The key that verifies a key set's signatures, or that messages are encrypted to. */
export class PublicKey<S extends Scheme = Scheme> extends Resource {
  readonly #bytes: Uint8Array;
  readonly scheme: S;

  /** @internal */
  constructor(scheme: S, bytes: Uint8Array) {
    super(
      translating(() => raw.public_key(text("scheme", scheme), binary("the public key", bytes))),
    );
    this.scheme = scheme;
    this.#bytes = Uint8Array.from(bytes);
  }

  /** The standard encoding. */
  toBytes(): Uint8Array {
    return this.#bytes.slice();
  }

  /** Reads the standard encoding. */
  static import<S extends Scheme>(bytes: Uint8Array, scheme: S): Promise<PublicKey<S>> {
    return withInputs([bytes, scheme], (bytes, scheme) => new PublicKey(scheme, bytes));
  }
}

interface AnyPublished {
  readonly commitments?: readonly Uint8Array[];
  readonly publicShares?: readonly Uint8Array[];
  readonly indices?: readonly number[];
}

/** The `k` commitments, the public key first. Or the shares' public keys: in order, or with their indices from 1. */
export type Published =
  | { readonly commitments: readonly Uint8Array[] }
  | { readonly publicShares: readonly Uint8Array[]; readonly indices?: readonly number[] };

/** The public side of a shared key. `JSON.stringify` of it is the program's public.json. */
export class PublicKeySet<S extends Scheme = Scheme> extends Resource {
  readonly scheme: S;
  readonly id: string;
  /** How many shares are needed. */
  readonly k: number;
  readonly n: number;
  readonly publicKey: PublicKey<S>;

  /** @internal */
  constructor(handle: raw.Handle) {
    super(handle);
    const json = this.toJSON();
    ({ scheme: this.scheme, key_set: this.id, k: this.k, n: this.n } = json);
    this.publicKey = new PublicKey(json.scheme, fromHex(json.public_key));
  }

  /**
   * Reads and checks a key set. With `scheme`, any other is refused. So is one whose key takes
   * fewer than `k` shares, unless `allowLowDegree` is given.
   */
  static import<S extends Scheme = Scheme>(
    file: Encoded<PublicKeySetJson>,
    scheme?: S,
    options?: { readonly allowLowDegree?: boolean },
  ): Promise<PublicKeySet<S>> {
    return withInputs([file, scheme], (file, scheme) => {
      const isLax = flag("allowLowDegree", known(options, "allowLowDegree").allowLowDegree);
      return new PublicKeySet(
        requireScheme(raw.Handle.public_key_set(encoded("the key set", file), isLax), scheme),
      );
    });
  }

  /** The key set that other software dealt. Compare its `publicKey` with the one that you know. */
  static adopt<S extends Scheme>(
    scheme: S,
    k: number,
    n: number,
    published: Published,
  ): Promise<PublicKeySet<S>> {
    return withInputs([published], (published) => {
      const { commitments, publicShares, indices } = known(
        published as AnyPublished,
        "commitments",
        "publicShares",
        "indices",
      );
      if (!commitments === !publicShares || (commitments && indices))
        refuse("the key set", "commitments or publicShares");
      const points = list("the points", commitments ?? publicShares, binary);
      const numbers = indices ?? (commitments ? [] : points.map((_, at) => at + 1));
      if (!commitments && numbers.length !== points.length)
        refuse("indices", "as many as the public shares");
      const checked = Uint32Array.from(numbers, (index) => integer("an index", index));
      return new PublicKeySet<S>(
        raw.Handle.adopted_set(
          text("scheme", scheme),
          integer("k", k),
          integer("n", n),
          checked,
          points,
        ),
      );
    });
  }

  override dispose(): void {
    this.publicKey.dispose();
    super.dispose();
  }

  toJSON(): PublicKeySetJson<S> {
    return parse(translating(() => (this.inner as raw.Handle).encode(false)));
  }

  toBytes(): Uint8Array {
    return translating(() => (this.inner as raw.Handle).encode(true));
  }
}

/** One party's secret. It stays inside the module: logging or stringifying it shows no secret. */
export class KeyShare<S extends Scheme = Scheme> extends Resource {
  readonly scheme: S;
  /** The party's number, from 1. */
  readonly index: number;

  /** @internal */
  constructor(handle: raw.Handle) {
    super(handle);
    this.scheme = handle.scheme() as S;
    this.index = handle.index();
  }

  /** Reads a share-i.json or the binary form. Prefer bytes, which can be wiped, to a string. */
  static import<S extends Scheme = Scheme>(
    file: Encoded<object>,
    scheme?: S,
  ): Promise<KeyShare<S>> {
    return withInputs(
      [file, scheme],
      (file, scheme) =>
        new KeyShare(requireScheme(raw.Handle.key_share(encoded("the key share", file)), scheme)),
    );
  }

  /** A secret share that other software dealt: 32 bytes, as for `deal`. Its index is found. */
  static adopt<S extends Scheme>(
    keySet: PublicKeySet<S>,
    secret: Uint8Array,
  ): Promise<KeyShare<S>> {
    return withInputs(
      [secret],
      (secret) =>
        new KeyShare<S>(raw.Handle.adopted_share(setHandle(keySet), binary("the secret", secret))),
    );
  }

  /** The secret, as the program's share-i.json or in binary. Wipe it with `fill(0)` when done. */
  export(format: "json" | "binary" = "json"): Uint8Array {
    if (!["json", "binary"].includes(format)) refuse("the format", '"json" or "binary"');
    return translating(() => (this.inner as raw.Handle).encode(format === "binary"));
  }
}

export interface DealOptions {
  /** An existing key to share: 32 bytes, big-endian for BLS and otherwise little-endian. */
  readonly secret?: Uint8Array;
  /** For `frost-ed25519`, in place of `secret`: the 32 bytes that other software calls the private key. */
  readonly seed?: Uint8Array;
  /** Any other public key is `wrong-key`. */
  readonly expectPublicKey?: Uint8Array;
  /** All `k` coefficients of the polynomial, the secret first, for test vectors. */
  readonly coefficients?: readonly Uint8Array[];
}

export interface Dealing<S extends Scheme> {
  readonly keySet: PublicKeySet<S>;
  /** In the order of their indices. */
  readonly keyShares: KeyShare<S>[];
}

/** Makes a key of which any `k` of `n` shares are enough. */
export function deal<S extends Scheme>(
  scheme: S,
  k: number,
  n: number,
  options?: DealOptions,
): Promise<Dealing<S>> {
  return withInputs([options], (options) => {
    const { seed, expectPublicKey, coefficients, ...others } = known(
      options,
      "secret",
      "seed",
      "expectPublicKey",
      "coefficients",
    );
    if (
      seed !== undefined &&
      (scheme !== "frost-ed25519" || others.secret !== undefined || coefficients !== undefined)
    ) {
      refuse("a seed", "for frost-ed25519, and given alone");
    }
    const expected = expectPublicKey && toHex(binary("expectPublicKey", expectPublicKey));
    const secret =
      seed === undefined ? others.secret : raw.scalar_of_seed(binary("the seed", seed));
    if (
      coefficients !== undefined &&
      (secret !== undefined || !Array.isArray(coefficients) || coefficients.length !== k)
    ) {
      refuse("coefficients", "exactly k values, given without a secret");
    }
    const given = list(
      "the secret",
      coefficients ?? (secret === undefined ? [] : [secret]),
      binary,
    );
    try {
      const [set, ...shares] = raw.deal(
        text("scheme", scheme),
        integer("k", k),
        integer("n", n),
        given,
      );
      const keySet = new PublicKeySet<S>(set as raw.Handle);
      const keyShares = shares.map((share) => new KeyShare<S>(share));
      const found = toHex(keySet.publicKey.toBytes());
      if ((expected ?? found) === found) return { keySet, keyShares };
      for (const dealt of [keySet, ...keyShares]) dealt.dispose();
      throw new QuorateError(
        "wrong-key",
        `the public key is ${found}; is the secret a seed, or in the other byte order?`,
      );
    } finally {
      if (seed !== undefined) secret?.fill(0);
    }
  });
}

/** @internal */
export function handleOf(
  name: string,
  value: unknown,
  type: { prototype: Resource; name: string },
): raw.Handle {
  if (!Object.prototype.isPrototypeOf.call(type.prototype, value as object))
    refuse(name, `a ${type.name.replace(/^_/, "")}`);
  return (value as Resource).inner as raw.Handle;
}

/** @internal */
export const shareHandle = (key: unknown): raw.Handle => handleOf("the key", key, KeyShare);

/** @internal */
export const setHandle = (keys: unknown): raw.Handle => handleOf("the key set", keys, PublicKeySet);

/** @internal A key set serves wherever its public key does. */
export const keyHandle = (key: unknown): raw.Handle =>
  handleOf("the public key", key instanceof PublicKeySet ? key.publicKey : key, PublicKey);
