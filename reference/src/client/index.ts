// A second implementation of docs/client-protocol.md, to check it against real nodes.
// It is textbook code, neither fast nor constant time: never give it a real secret.

export * from "./coin.js";
export * from "./committee.js";
export * from "./draw.js";
export * from "./endorsement.js";
export * from "./log.js";
export * from "./numbering.js";
export * from "./outcome.js";
export * from "./reply.js";
export * from "./request.js";
export * from "./session.js";
export * from "./submit.js";
export * from "./succession.js";
