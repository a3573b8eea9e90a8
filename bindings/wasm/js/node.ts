import { readFile } from "node:fs/promises";
import { join } from "node:path";

import { setSend } from "./http.js";
import { setDefaultSource } from "./module.js";
import { send } from "./node-http.js";

setSend(send);
setDefaultSource(() => readFile(join(__dirname, "quorate.wasm")));

export * from "./api.js";
