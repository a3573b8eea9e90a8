// The module's glue would silently truncate or wrap a wrong value, so each is checked here.

import { QuorateError } from "./errors.js";

/** The module's memory never shrinks, and running out of it cannot be recovered from. */
export const MAX_BYTES = 128 * 2 ** 20;
/** Small enough that whatever is made of it can be read back. */
const MAX_PLAINTEXT_BYTES = MAX_BYTES / 2;
const MAX_SHARE_BYTES = 256 * 2 ** 10;
const MAX_ITEMS = 2 * 65_535;

export function refuse(name: string, expected: string): never {
  throw new QuorateError("invalid-argument", `${name} must be ${expected}`);
}

export function checkSize(name: string, size: number, limit = MAX_BYTES): void {
  if (size > limit)
    throw new QuorateError("too-large", `${name} is past the limit of ${limit} bytes`);
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** Also true for arrays from another realm, such as a frame or a test runner's sandbox. */
function isBytes(value: unknown): value is Uint8Array {
  return (
    ArrayBuffer.isView(value) && Object.prototype.toString.call(value) === "[object Uint8Array]"
  );
}

export function binary(name: string, value: unknown): Uint8Array {
  if (!isBytes(value)) refuse(name, "a Uint8Array");
  checkSize(name, value.length);
  return value;
}

export function bytes(name: string, value: unknown): Uint8Array {
  if (isBytes(value)) return binary(name, value);
  if (typeof value !== "string") refuse(name, "a Uint8Array or a string");
  checkSize(name, value.length);
  // Encoding would turn each into U+FFFD, and so give different strings the same bytes.
  if (/\p{Surrogate}/u.test(value)) refuse(name, "free of unpaired surrogates");
  return binary(name, new TextEncoder().encode(value));
}

export function plaintext(name: string, value: unknown): Uint8Array {
  const input = bytes(name, value);
  checkSize(name, input.length, MAX_PLAINTEXT_BYTES);
  return input;
}

export function encoded(name: string, value: unknown): Uint8Array {
  if (isBytes(value) || typeof value === "string") return bytes(name, value);
  if (!isPlain(value)) refuse(name, "an object, its JSON or a Uint8Array");
  try {
    return bytes(name, JSON.stringify(value));
  } catch (error) {
    if (error instanceof QuorateError) throw error;
    return refuse(name, "plain JSON data");
  }
}

export function list(name: string, values: unknown, convert: typeof encoded): Uint8Array[] {
  if (!Array.isArray(values) || values.length > MAX_ITEMS)
    refuse(name, `an array of at most ${MAX_ITEMS} items`);
  let size = 0;
  return Array.from(values, (value: unknown) => {
    const item = convert(name, value);
    checkSize(name, (size += item.length));
    return item;
  });
}

/** Shares come from others, so one that is absurd is a culprit and not an error. */
export function untrusted(name: string, value: unknown, limit = MAX_SHARE_BYTES): Uint8Array {
  if (value instanceof Promise || value instanceof ArrayBuffer)
    refuse(name, "awaited, and objects, strings or Uint8Arrays");
  try {
    const share = encoded(name, value);
    checkSize(name, share.length, limit);
    return share;
  } catch {
    return new TextEncoder().encode("null");
  }
}

/** An option that is silently ignored is a protection lost, so anything unknown is refused. */
export function known<T extends object>(
  options: T | undefined,
  ...names: (keyof T & string)[]
): Partial<T> {
  if (options === undefined) return {};
  const isValid =
    isPlain(options) && Object.keys(options).every((name) => (names as string[]).includes(name));
  return isValid ? options : refuse("options", `an object with only ${names.join(" or ")}`);
}

/** A copy of the arrays in `value`, to the depth that arguments have. Each is added to `copies`. */
export function snapshot<T>(value: T, copies: Uint8Array[], depth = 3): T {
  if (isBytes(value)) {
    copies.push(new Uint8Array(binary("an input", value)));
    return copies.at(-1) as T;
  }
  if (value instanceof Date) return new Date(value) as T;
  if (depth === 0) return value;
  const copy = (item: unknown): unknown => snapshot(item, copies, depth - 1);
  if (Array.isArray(value)) return value.map(copy) as T;
  if (!isPlain(value) || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, copy(item)])) as T;
}

export function integer(name: string, value: unknown, largest = 2 ** 32 - 1): number {
  const isValid =
    typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= largest;
  return isValid ? value : refuse(name, `an integer from 0 to ${largest}`);
}

export function wideInteger(name: string, value: unknown): bigint {
  if (typeof value !== "bigint") return BigInt(integer(name, value, Number.MAX_SAFE_INTEGER));
  return value >= 0n && value < 2n ** 64n ? value : refuse(name, "from 0 to 2^64 - 1");
}

export function text(name: string, value: unknown): string {
  return typeof value === "string" && value.length <= 1024 ? value : refuse(name, "a short string");
}

/** A string of which every character can be encoded. */
export function unicode(name: string, value: unknown): string {
  if (typeof value !== "string") refuse(name, "a string");
  bytes(name, value);
  return value;
}

export function flag(name: string, value: unknown): boolean {
  return value === undefined || typeof value === "boolean"
    ? value === true
    : refuse(name, "true or false");
}

/** What the module wrote as JSON. */
export function parse<T>(json: Uint8Array): T {
  return JSON.parse(new TextDecoder().decode(json)) as T;
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** For what the module wrote, which is in lower case and is no secret. */
export function fromHex(hex: string): Uint8Array {
  const digit = (at: number): number => (hex.charCodeAt(at) & 15) + 9 * (hex.charCodeAt(at) >> 6);
  return new Uint8Array(hex.length / 2).map((_, at) => (digit(2 * at) << 4) | digit(2 * at + 1));
}
