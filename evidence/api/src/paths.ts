// The paths by which a user can name each item, through re-exports between the crates too.

import { type Crate, FORMAT_VERSION, type Item, isHidden } from "./rustdoc.js";

/** An item, however it is reached. One from a dependency has no `definition`. */
export interface Reached {
  definition?: { crate: Crate; item: Item };
  paths: string[];
}

/** Where an item is defined, which is the same in every crate's JSON. */
export function originOf(crate: Crate, id: number): string {
  const summary = crate.paths[id];
  if (!summary) throw new Error(`rustdoc gives no path for the item ${id}`);
  return `${summary.kind} ${summary.path.join("::")}`;
}

export function publicPaths(crates: Crate[]): Map<string, Reached> {
  const definitions = new Map<string, Reached["definition"]>();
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
    enter(origin, path);
  }

  function enter(origin: string, path: string): void {
    const definition = definitions.get(origin);
    for (const id of definition?.item.inner.module?.items ?? []) {
      const item = definition?.crate.index[id];
      if (!item || isHidden(item) || item.visibility !== "public") continue;
      const { use } = item.inner;
      const target = originOf(definition.crate, use?.id ?? id);
      if (use?.is_glob) enter(target, path);
      else reach(target, `${path}::${use?.name ?? item.name}`);
    }
  }

  for (const crate of crates) {
    reach(originOf(crate, crate.root), crate.index[crate.root]?.name ?? "");
  }
  return reached;
}
