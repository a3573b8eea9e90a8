// Shows that each party's chunks add up to its value of the committed polynomial.

import type { Reader } from "../encoding.js";
import type { Point } from "./groups.js";
import type { Plan } from "./plan.js";
import { evaluate } from "./polynomial.js";
import { CHUNK_BOUND, CHUNKS, joinPoints, type Statement } from "./statement.js";

export interface SharingProof {
  F: Point;
  Y: Point;
  A: Point;
  zR: bigint;
  zA: bigint;
}

export function readSharingProof(reader: Reader, { scheme }: Plan): SharingProof {
  return {
    F: scheme.cipherGroup.readPoint(reader),
    Y: scheme.cipherGroup.readPoint(reader),
    A: scheme.keyGroup.readPoint(reader),
    zR: scheme.cipherGroup.readScalar(reader),
    zA: scheme.cipherGroup.readScalar(reader),
  };
}

/** The names of the equations that do not hold. A valid proof has none. */
export function sharingFailures(
  { scheme: { keyGroup: key, cipherGroup: cipher }, parties }: Plan,
  statement: Statement,
  { F, Y, A, zR, zA }: SharingProof,
): string[] {
  const [g, h] = [key.generator, cipher.generator];
  const x = cipher.Hs("dkg/sharing/fold", statement.sigma);
  const e = cipher.Hs("dkg/sharing", statement.sigma, joinPoints([F, Y]), A.toBytes());

  // The exponent is the party's position from 1, which in a repair need not be its index.
  const xPowers = cipher.powers(x, 1, parties.length);
  const unchunk = (chunks: Point[]): Point =>
    cipher.sum(cipher.powers(CHUNK_BOUND, 0, CHUNKS), chunks);
  const R = unchunk(statement.R);
  const C = cipher.sum(xPowers, statement.C.map(unchunk));
  const ek = cipher.sum(
    xPowers,
    parties.map(({ ek }) => ek),
  );
  const shares = key.sum(
    xPowers,
    parties.map(({ index }) => evaluate(key, statement.A, index)),
  );

  const holds = {
    randomness: cipher.times(e, R).add(F).equals(cipher.times(zR, h)),
    ciphertexts: cipher
      .times(e, C)
      .add(Y)
      .equals(cipher.sum([zR, zA], [ek, h])),
    commitment: key.times(e, shares).add(A).equals(key.times(zA, g)),
  };
  return Object.entries(holds).flatMap(([name, held]) => (held ? [] : [name]));
}
