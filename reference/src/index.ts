// A second implementation of docs/schemes.md and docs/formats.md, to check them against the vectors.
// It is textbook code, neither fast nor constant time: never give it a real secret.

export * from "./ciphertext.js";
export * from "./coin.js";
export * from "./collector.js";
export * from "./draws.js";
export * from "./encoding.js";
export * from "./encryption.js";
export * from "./group.js";
export * from "./key-set.js";
export * from "./lottery.js";
export * from "./point-elgamal.js";
export * from "./share.js";
export * from "./split.js";
export * from "./tickets.js";
