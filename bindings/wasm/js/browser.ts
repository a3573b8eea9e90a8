import { setDefaultSource } from "./module.js";

setDefaultSource(() => new URL("./quorate.wasm", import.meta.url));

export * from "./api.js";
