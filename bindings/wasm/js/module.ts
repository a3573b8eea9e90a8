import instantiate from "../generated/raw.js";
import { snapshot } from "./arguments.js";
import { QuorateError, translating } from "./errors.js";

/** The file quorate.wasm: its address, or its bytes. */
export type ModuleSource = URL | string | Uint8Array | ArrayBuffer;

let defaultSource: () => ModuleSource | Promise<ModuleSource>;
let loading: Promise<void> | undefined;
let isLoaded = false;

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
  isLoaded = true;
}

/**
 * @internal Runs `call` before returning, so that the caller may at once wipe or dispose of its
 * arguments. That is safe for any call that takes a key: without the module there are none.
 */
export async function withModule<T>(call: () => T): Promise<T> {
  if (!isLoaded) await init();
  return translating(call);
}

/** @internal For a call that may be the first: while the module loads, it holds copies. */
export async function withInputs<A extends unknown[], T>(
  inputs: [...A],
  call: (...inputs: A) => T,
): Promise<T> {
  if (isLoaded) return translating(() => call(...inputs));
  const copies: Uint8Array[] = [];
  try {
    const held = translating(() => snapshot(inputs, copies));
    return await withModule(() => call(...held));
  } finally {
    copies.forEach((copy) => copy.fill(0));
  }
}

/** @internal Lends one of the module's objects, and frees it. */
export function borrowing<R extends { free(): void }, T>(resource: R, use: (resource: R) => T): T {
  try {
    return use(resource);
  } finally {
    resource.free();
  }
}
