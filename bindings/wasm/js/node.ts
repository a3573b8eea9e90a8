import { readFile } from "node:fs/promises";
import { join } from "node:path";

import { setDefaultSource } from "./module.js";

setDefaultSource(() => readFile(join(__dirname, "quorate.wasm")));

export * from "./api.js";
