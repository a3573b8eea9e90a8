import { ensure, Invalid } from "../invalid.js";

const LONGEST = 64;

/** Code points, both ends included. A fixed list, so that no later Unicode changes what is valid. */
const FORBIDDEN: [first: number, last?: number][] = [
  [0, 0x1f],
  [0x22],
  [0x7f, 0xa0],
  [0xad],
  [0x34f],
  [0x61c],
  [0x115f, 0x1160],
  [0x180e],
  [0x2000, 0x200b],
  [0x200e, 0x200f],
  [0x201c, 0x201f],
  [0x2028, 0x202f],
  [0x205f, 0x206f],
  [0x3164],
  [0xfeff],
  [0xff02],
  [0xffa0],
  [0xfff9, 0xfffb],
  [0xe0000, 0xe0fff],
];

function isForbidden(character: string): boolean {
  const code = character.codePointAt(0) ?? 0;
  return FORBIDDEN.some(([first, last = first]) => first <= code && code <= last);
}

export function decodeName(bytes: Uint8Array): string {
  ensure(bytes.length <= LONGEST, "the name is too long");
  let name: string;
  try {
    // Without `ignoreBOM`, a leading U+FEFF would be dropped before it could be refused.
    name = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch (cause) {
    throw new Invalid("the name is not UTF-8", { cause });
  }
  ensure(![...name].some(isForbidden), "the name has a forbidden character");
  ensure(!name.startsWith(" ") && !name.endsWith(" "), "the name has a space at an end");
  return name;
}
