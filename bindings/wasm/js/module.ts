import instantiate from "../generated/raw.js";
import { QuorateError, translating } from "./errors.js";

/** The file quorate.wasm: its address, or its bytes. */
export type ModuleSource = URL | string | Uint8Array | ArrayBuffer;

let defaultSource: () => ModuleSource | Promise<ModuleSource>;
let loading: Promise<void> | undefined;

/** @internal */
export function setDefaultSource(source: typeof defaultSource): void {
  defaultSource = source;
}

/**
 * Loads the WebAssembly module. Every function does this for itself, so call it only to load
 * early, or from somewhere other than beside this package.
 */
export function init(source?: ModuleSource): Promise<void> {
  loading ??= load(source).catch((cause: unknown) => {
    loading = undefined;
    throw new QuorateError("load-failed", `cannot load quorate.wasm: ${String(cause)}`);
  });
  return loading;
}

async function load(source?: ModuleSource): Promise<void> {
  await instantiate({ module_or_path: source ?? (await defaultSource()) });
}

/** @internal */
export async function withModule<T>(call: () => T): Promise<T> {
  await init();
  return translating(call);
}

/** @internal Lends one of the module's objects, and frees it. */
export function borrowing<R extends { free(): void }, T>(resource: R, use: (resource: R) => T): T {
  try {
    return use(resource);
  } finally {
    resource.free();
  }
}
