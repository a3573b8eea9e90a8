import { ciphertextHeader } from "./ciphertext.js";
import { decode, encode } from "./encoding.js";
import { g, identity, type Point, type RandomBytes, randomScalar, times } from "./group.js";
import { encodeHeader, type Header, readHeader, sameHeader } from "./header.js";
import { ensure } from "./invalid.js";
import { makeTopic, type Topic } from "./share.js";

export interface PointCiphertext {
  header: Header;
  a: Point;
  b: Point;
}

export function encryptPoint(Y: Point, M: Point, random: RandomBytes): PointCiphertext {
  const r = randomScalar(random);
  return { header: ciphertextHeader("elgamal", Y), a: times(r, g), b: M.add(times(r, Y)) };
}

export function addCiphertexts(left: PointCiphertext, right: PointCiphertext): PointCiphertext {
  ensure(sameHeader(left.header, right.header), "the ciphertexts are for different keys");
  return { header: left.header, a: left.a.add(right.a), b: left.b.add(right.b) };
}

export function rerandomize(
  Y: Point,
  ciphertext: PointCiphertext,
  random: RandomBytes,
): PointCiphertext {
  return addCiphertexts(ciphertext, encryptPoint(Y, identity, random));
}

export function pointTopic(Y: Point, ciphertext: PointCiphertext): Topic {
  ensure(
    sameHeader(ciphertext.header, ciphertextHeader("elgamal", Y)),
    "the ciphertext is for another key",
  );
  return makeTopic("elgamal", ciphertext.a, encodePointCiphertext(ciphertext));
}

export function decryptPoint({ b }: PointCiphertext, S: Point): Point {
  return b.subtract(S);
}

export function numberToPoint(v: number): Point {
  return times(BigInt(v), g);
}

export function pointToNumber(M: Point, largest: number): number | null {
  for (let v = 0, candidate = identity; v <= largest; v++, candidate = candidate.add(g)) {
    if (candidate.equals(M)) return v;
  }
  return null;
}

export function encodePointCiphertext({ header, a, b }: PointCiphertext): Uint8Array {
  return encode(encodeHeader("point-ciphertext", header), a, b);
}

export function decodePointCiphertext(bytes: Uint8Array): PointCiphertext {
  return decode(bytes, (reader) => ({
    header: readHeader(reader, "point-ciphertext", "elgamal"),
    a: reader.point(),
    b: reader.pointOrIdentity(),
  }));
}
