import { endsInAWholeTag } from "./body.js";
import { decode, encode, u16 } from "./encoding.js";
import type { Point } from "./group.js";
import { H } from "./hash.js";
import { encodeHeader, type Header, readHeader } from "./header.js";
import { ensure } from "./invalid.js";

export type EncryptionScheme = "elgamal" | "tdh2";

export interface Tdh2Points {
  uBar: Point;
  w: Point;
  wBar: Point;
}

export interface Head {
  header: Header;
  u: Point;
  tdh2: Tdh2Points | null;
  label: Uint8Array;
}

export interface Ciphertext {
  head: Head;
  body: Uint8Array;
  f: bigint | null;
}

/** It holds the key's fingerprint, so that a ciphertext opens under every sharing of the key. */
export function ciphertextHeader(scheme: EncryptionScheme, Y: Point): Header {
  return { scheme, keySet: H("public-key", scheme, Y).next(16), epoch: 0 };
}

export function encodeHead({ header, u, tdh2, label }: Head): Uint8Array {
  ensure(label.length <= 65_535, "the label is too long");
  const tdh2Points = tdh2 ? [tdh2.uBar, tdh2.w, tdh2.wBar] : [];
  return encode(encodeHeader("ciphertext", header), u, ...tdh2Points, u16(label.length), label);
}

export function encodeCiphertext({ head, body, f }: Ciphertext): Uint8Array {
  return encode(encodeHead(head), body, ...(f === null ? [] : [f]));
}

export function decodeCiphertext(scheme: EncryptionScheme, bytes: Uint8Array): Ciphertext {
  const isTdh2 = scheme === "tdh2";
  return decode(bytes, (reader) => {
    const head = {
      header: readHeader(reader, "ciphertext", scheme),
      u: reader.point(),
      tdh2: isTdh2 ? { uBar: reader.point(), w: reader.point(), wBar: reader.point() } : null,
      label: reader.bytes(reader.u16()),
    };
    const body = reader.bytes(reader.remaining - (isTdh2 ? 32 : 0));
    ensure(endsInAWholeTag(body), "the last chunk is too short");
    return { head, body, f: isTdh2 ? reader.scalar() : null };
  });
}
