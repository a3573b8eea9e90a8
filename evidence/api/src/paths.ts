// The paths by which a user can name each item, through re-exports between the crates too.

import { type Crate, FORMAT_VERSION, type Item, isHidden } from "./rustdoc.js";

interface Definition {
  crate: Crate;
  item: Item;
}

/** An item, however it is reached. One from a dependency has no `definition`. */
export interface Reached {
  definition?: Definition;
  paths: string[];
}

/** Where an item is defined, which is the same in every crate's JSON. */
export function originOf(crate: Crate, id: number): string {
  const summary = crate.paths[id];
  if (!summary) throw new Error(`rustdoc gives no path for the item ${id}`);
  return `${summary.kind} ${summary.path.join("::")}`;
}

export function publicPaths(crates: Crate[]): Map<string, Reached> {
  const definitions = new Map<string, Definition>();
  for (const crate of crates) {
    if (crate.format_version !== FORMAT_VERSION) {
      throw new Error(`rustdoc's format is ${crate.format_version}, not ${FORMAT_VERSION}`);
    }
    for (const item of Object.values(crate.index)) {
      if (item.crate_id === 0 && crate.paths[item.id]) {
        definitions.set(originOf(crate, item.id), { crate, item });
      }
    }
  }

  const reached = new Map<string, Reached>();
  function reach(origin: string, path: string): void {
    const definition = definitions.get(origin);
    if (definition && isHidden(definition.item)) return;
    const paths = reached.get(origin)?.paths ?? [];
    if (paths.some((earlier) => path.startsWith(`${earlier}::`))) return;
    reached.set(origin, { definition, paths: [...paths, path] });
    if (definition) enter(definition, path);
  }

  function enter({ crate, item: module }: Definition, path: string): void {
    for (const id of module.inner.module?.items ?? []) {
      const item = crate.index[id];
      if (!item || isHidden(item) || item.visibility !== "public") continue;
      const { use } = item.inner;
      const target = use?.id ?? id;
      if (use?.is_glob) {
        // A private module has no path.
        const local = crate.index[target];
        const source = local ? { crate, item: local } : definitions.get(originOf(crate, target));
        if (source) enter(source, path);
      } else {
        reach(originOf(crate, target), `${path}::${use?.name ?? item.name}`);
      }
    }
  }

  for (const crate of crates) {
    reach(originOf(crate, crate.root), crate.index[crate.root]?.name ?? "");
  }
  return reached;
}
