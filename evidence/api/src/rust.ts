// What the crates promise, a line each.

import { originOf, publicPaths } from "./paths.js";
import { Printer } from "./printer.js";
import { type Crate, type Impl, type Item, type Shape, isHidden } from "./rustdoc.js";

const STANDARD = new Set(["core", "alloc", "std"]);
/** No stable program can name these. */
const UNSTABLE = new Set(["Freeze", "UnsafeUnpin", "StructuralPartialEq", "TrivialClone"]);
/** Stands before the name of an item of ours that users cannot name. */
const PRIVATE = "private::";

function shortestFirst(a: string, b: string): number {
  return a.split("::").length - b.split("::").length || (a < b ? -1 : 1);
}

/**
 * An item with several paths goes by the one that `released` describes it under, so that moving it
 * to another module or crate changes no line.
 */
export function rustPromises(crates: Crate[], released: string[] = []): string[] {
  const described = new Set(released.map((line) => /^(\S+) is a /.exec(line)?.[1]));
  const reached = publicPaths(crates);
  const ours = new Set(crates.map((crate) => crate.index[crate.root]?.name));

  function nameOf(origin: string): string {
    const { definition, paths = [] } = reached.get(origin) ?? {};
    const [crate = "", ...rest] = origin.replace(/^\S+ /, "").split("::");
    const sorted = definition ? [...paths].sort(shortestFirst) : [];
    const name = sorted.find((path) => described.has(path)) ?? sorted[0];
    const prefix = STANDARD.has(crate) ? "" : ours.has(crate) ? PRIVATE : `${crate}::`;
    return name ?? (rest.length > 0 ? `${prefix}${rest.at(-1)}` : crate);
  }

  /** Whether a trait has a supertrait that users cannot name. */
  function isSealed(origin: string): boolean {
    const definition = reached.get(origin)?.definition;
    if (!definition) return nameOf(origin).startsWith(PRIVATE);
    return (definition.item.inner.trait?.bounds ?? []).some(
      ({ trait_bound: bound }) => bound && isSealed(originOf(definition.crate, bound.trait.id)),
    );
  }

  const listers = new Map(crates.map((crate) => [crate, new Lister(crate, nameOf, isSealed)]));
  const lines = [...listers.values()].flatMap((lister) => lister.implementations());
  for (const [origin, { definition, paths }] of reached) {
    const name = nameOf(origin);
    lines.push(...paths.filter((path) => path !== name).map((path) => `${path} = ${name}`));
    if (definition) {
      lines.push(`${name} is a ${origin.split(" ")[0]}`);
      lines.push(...(listers.get(definition.crate)?.item(name, definition.item) ?? []));
    }
  }
  return lines;
}

class Lister {
  private readonly print: Printer;

  constructor(
    private readonly crate: Crate,
    nameOf: (origin: string) => string,
    private readonly isSealed: (origin: string) => boolean,
  ) {
    this.print = new Printer((id) => nameOf(originOf(crate, id)));
  }

  private items(ids: (number | null)[]): Item[] {
    return ids.flatMap((id) => (id === null ? [] : (this.crate.index[id] ?? [])));
  }

  item(name: string, item: Item): string[] {
    const { inner } = item;
    const generic = inner.struct ?? inner.enum ?? inner.trait ?? inner.type_alias;
    const lines = generic
      ? [`${name}${this.print.generics(generic.generics).join("")} exists`]
      : [];
    const isExhaustive = !item.attrs.includes("non_exhaustive");
    const value = inner.constant ?? inner.static ?? inner.assoc_const ?? inner.type_alias;
    const shape = inner.struct ?? inner.variant;

    if (value) lines.push(`${name}: ${this.print.type(value.type)}`);
    if (shape) lines.push(...this.fields(name, shape.kind, isExhaustive));
    if (inner.function) lines.push(`${name}: ${this.print.function(inner.function)}`);
    if (inner.function?.header.is_const) lines.push(`${name} is const`);
    if (inner.assoc_type) {
      const { type, bounds } = inner.assoc_type;
      lines.push(`${name}: type ${type ? this.print.type(type) : this.print.bounds(bounds)}`);
    }
    if (inner.enum) {
      const variants = this.items(inner.enum.variants);
      if (isExhaustive) lines.push(`${name} has only ${namesOf(variants)}`);
      for (const variant of variants.filter((it) => !isHidden(it))) {
        const path = `${name}::${variant.name}`;
        lines.push(`${path} exists`, ...this.item(path, variant));
      }
    }
    if (inner.trait) {
      const { items, bounds, is_dyn_compatible } = inner.trait;
      lines.push(...bounds.map((bound) => `${name} implies ${this.print.bounds([bound])}`));
      if (is_dyn_compatible) lines.push(`${name} can be dyn`);
      if (!this.isSealed(originOf(this.crate, item.id))) {
        const required = namesOf(this.items(items).filter(isRequired));
        lines.push(`${name} requires only ${required} and [${this.print.bounds(bounds)}]`);
      }
      lines.push(...this.members(name, items));
    }
    return lines;
  }

  private fields(name: string, shape: Shape, isExhaustive: boolean): string[] {
    if (typeof shape === "string") return isExhaustive ? [`${name} has no fields`] : [];
    const named = shape.plain ?? shape.struct;
    const ids = shape.tuple ?? named?.fields ?? [];
    const fields = this.items(ids).filter((field) => !isHidden(field));
    const lines = fields.flatMap(({ name: field, inner: { struct_field: type } }) =>
      type ? [`${name}.${field}: ${this.print.type(type)}`] : [],
    );
    const canBeBuilt = isExhaustive && !named?.has_stripped_fields && fields.length === ids.length;
    return canBeBuilt ? [...lines, `${name} has only ${namesOf(fields)}`] : lines;
  }

  private members(owner: string, ids: number[]): string[] {
    const members = this.items(ids).filter((member) => !isHidden(member));
    return members.flatMap((member) => this.item(`${owner}::${member.name}`, member));
  }

  implementations(): string[] {
    return Object.values(this.crate.index).flatMap((item) => {
      const { impl } = item.inner;
      const counts = impl && item.crate_id === 0 && !impl.blanket_impl && !impl.is_negative;
      return counts && !isHidden(item) ? this.implementation(impl) : [];
    });
  }

  private implementation({ trait, for: type, generics, items }: Impl): string[] {
    const [subject, traitName] = [this.print.type(type), trait && this.print.path(trait)];
    if (`${subject}${traitName}`.includes(PRIVATE) || UNSTABLE.has(traitName ?? "")) return [];
    const [, clauses] = this.print.generics(generics);
    if (!traitName) return this.members(`<${subject}${clauses}>`, items);
    const types = items.filter((id) => this.crate.index[id]?.inner.assoc_type);
    return [
      `${subject} implements ${traitName}${clauses}`,
      ...this.members(`<${subject} as ${traitName}>`, types),
    ];
  }
}

function isRequired({ inner }: Item): boolean {
  return !(inner.function?.has_body || inner.assoc_const?.value || inner.assoc_type?.type);
}

function namesOf(items: Item[]): string {
  return `{${items
    .map((item) => item.name)
    .sort()
    .join(", ")}}`;
}
