import type { Reader } from "../encoding.js";
import { ensure } from "../invalid.js";
import { ED25519, G1, G2, type Group, RISTRETTO255 } from "./groups.js";

export interface Scheme {
  name: string;
  code: number;
  keyGroup: Group;
  cipherGroup: Group;
}

/** `split` has a code too, but no key. */
const SCHEMES: Scheme[] = [
  { code: 1, name: "bls-g1", keyGroup: G2, cipherGroup: G1 },
  { code: 2, name: "bls-g2", keyGroup: G1, cipherGroup: G1 },
  { code: 3, name: "bls-g1-pop", keyGroup: G2, cipherGroup: G1 },
  { code: 4, name: "bls-g2-pop", keyGroup: G1, cipherGroup: G1 },
  { code: 5, name: "coin", keyGroup: RISTRETTO255, cipherGroup: RISTRETTO255 },
  { code: 6, name: "bls-coin", keyGroup: G2, cipherGroup: G1 },
  { code: 7, name: "beacon", keyGroup: G2, cipherGroup: G1 },
  { code: 8, name: "elgamal", keyGroup: RISTRETTO255, cipherGroup: RISTRETTO255 },
  { code: 9, name: "tdh2", keyGroup: RISTRETTO255, cipherGroup: RISTRETTO255 },
  { code: 10, name: "frost-ed25519", keyGroup: ED25519, cipherGroup: RISTRETTO255 },
  { code: 11, name: "frost-ristretto255", keyGroup: RISTRETTO255, cipherGroup: RISTRETTO255 },
];

export function readScheme(reader: Reader): Scheme {
  const code = reader.u8();
  const scheme = SCHEMES.find((scheme) => scheme.code === code);
  ensure(scheme !== undefined, "not a scheme with keys");
  return scheme;
}
