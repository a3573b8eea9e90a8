import { isSignedBy, SIGNATURE_LENGTH } from "../ceremonies/signature.js";
import { decode } from "../encoding.js";
import { ensure } from "../invalid.js";
import type { Member } from "./committee.js";
import { H } from "./notation.js";
import type { Read } from "./postcard.js";

/** What a member's response says. It throws `Invalid` if that does not count. */
export type Open<T> = (body: Uint8Array, member: Member) => T;

export function signedAnswer<T>(question: Uint8Array, read: Read<T>): Open<T> {
  return (body, { identity }) => {
    ensure(body.length >= SIGNATURE_LENGTH, "too few bytes");
    const [value, signature] = [
      body.subarray(0, -SIGNATURE_LENGTH),
      body.subarray(-SIGNATURE_LENGTH),
    ];
    ensure(isSignedBy(identity, H("answer", question, value), signature), "a bad signature");
    return decode(value, read);
  };
}
