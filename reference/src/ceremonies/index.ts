// A second implementation of docs/ceremonies.md, to check it against the vectors. It verifies
// version 2 as a bystander can: it holds no keys, so it neither deals nor opens envelopes.

export * from "./card.js";
export * from "./ceremony.js";
export * from "./chunking-proof.js";
export * from "./dealing.js";
export * from "./groups.js";
export * from "./message.js";
export * from "./plan.js";
export * from "./sharing-proof.js";
