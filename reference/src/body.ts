import { chacha20poly1305 } from "@noble/ciphers/chacha.js";
import { numberToBytesBE } from "@noble/curves/utils.js";
import { encode, u8 } from "./encoding.js";
import { H32 } from "./hash.js";
import { Invalid } from "./invalid.js";

const TAG_BYTES = 16;
const CHUNK_BYTES = 65_536;
const ENCRYPTED_CHUNK_BYTES = CHUNK_BYTES + TAG_BYTES;

function cut(bytes: Uint8Array, size: number): Uint8Array[] {
  const count = Math.max(1, Math.ceil(bytes.length / size));
  return Array.from({ length: count }, (_, j) => bytes.subarray(j * size, (j + 1) * size));
}

function nonce(j: number, chunkCount: number): Uint8Array {
  return encode(numberToBytesBE(j, 11), u8(j === chunkCount - 1 ? 1 : 0));
}

export function endsInAWholeTag(body: Uint8Array): boolean {
  return (cut(body, ENCRYPTED_CHUNK_BYTES).at(-1)?.length ?? 0) >= TAG_BYTES;
}

export function encryptBody(key: Uint8Array, message: Uint8Array): Uint8Array {
  const chunks = cut(message, CHUNK_BYTES);
  return encode(
    ...chunks.map((chunk, j) => chacha20poly1305(key, nonce(j, chunks.length)).encrypt(chunk)),
  );
}

export function decryptBody(key: Uint8Array, body: Uint8Array): Uint8Array {
  const chunks = cut(body, ENCRYPTED_CHUNK_BYTES);
  if (chunks.length > 1 && chunks.at(-1)?.length === TAG_BYTES) {
    throw new Invalid("the last chunk is empty, but the message is not");
  }
  try {
    return encode(
      ...chunks.map((chunk, j) => chacha20poly1305(key, nonce(j, chunks.length)).decrypt(chunk)),
    );
  } catch (cause) {
    throw new Invalid("the body does not decrypt", { cause });
  }
}

export function bodyDigest(body: Uint8Array): Uint8Array {
  return H32("body", ...cut(body, ENCRYPTED_CHUNK_BYTES));
}
