// Rust's signatures as text, without what a caller cannot depend on, such as arguments' names.

import type { Bound, Fn, Generics, Path, Signature, Term, Type } from "./rustdoc.js";

function enclose(open: string, parts: string[], close = ""): string {
  return parts.length > 0 ? open + parts.join(", ") + close : "";
}

export class Printer {
  constructor(private readonly nameOf: (id: number) => string) {}

  type(type: Type): string {
    if (type.resolved_path) return this.path(type.resolved_path);
    if (type.generic) return type.generic;
    if (type.primitive) return type.primitive;
    if (type.tuple) return `(${type.tuple.map((part) => this.type(part)).join(", ")})`;
    if (type.slice) return `[${this.type(type.slice)}]`;
    if (type.array) return `[${this.type(type.array.type)}; ${type.array.len}]`;
    if (type.impl_trait) return `impl ${this.bounds(type.impl_trait)}`;
    if (type.function_pointer) return `fn${this.signature(type.function_pointer.sig)}`;
    if (type.dyn_trait) {
      const { traits, lifetime } = type.dyn_trait;
      return `dyn ${[...traits.map((it) => this.path(it.trait)), ...(lifetime ? [lifetime] : [])].join(" + ")}`;
    }
    if (type.borrowed_ref) {
      const { lifetime, is_mutable, type: target } = type.borrowed_ref;
      return `&${lifetime ? `${lifetime} ` : ""}${is_mutable ? "mut " : ""}${this.type(target)}`;
    }
    if (type.qualified_path) {
      return `${this.type(type.qualified_path.self_type)}::${type.qualified_path.name}`;
    }
    throw new Error(`cannot print the type ${JSON.stringify(type)}`);
  }

  path({ id, args }: Path): string {
    if (args?.parenthesized) {
      const { inputs, output } = args.parenthesized;
      return this.nameOf(id) + this.signature({ inputs: inputs.map((it) => ["", it]), output });
    }
    const { args: terms = [], constraints = [] } = args?.angle_bracketed ?? {};
    const bound = constraints.map(({ name, binding: { equality, constraint = [] } }) =>
      equality ? `${name} = ${this.term(equality)}` : `${name}: ${this.bounds(constraint)}`,
    );
    return this.nameOf(id) + enclose("<", [...terms.map((it) => this.term(it)), ...bound], ">");
  }

  private term(term: Term): string {
    return term.type ? this.type(term.type) : (term.lifetime ?? term.const?.expr ?? "_");
  }

  bounds(bounds: Bound[]): string {
    const print = ({ trait_bound: bound, outlives, use }: Bound): string =>
      bound
        ? (bound.modifier === "maybe" ? "?" : "") + this.path(bound.trait)
        : (outlives ?? `use<${(use ?? []).flatMap((it) => Object.values(it as object)).join()}>`);
    return [...new Set(bounds.map(print))].sort().join(" + ");
  }

  /** The parameters, and apart from them all their bounds, wherever those are written. */
  generics({ params, where_predicates }: Generics): [string, string] {
    const named = params.filter(({ kind }) => !kind.type?.is_synthetic);
    const bounds = new Map(named.map(({ name, kind }) => [name, kind.type?.bounds ?? []]));
    for (const { bound_predicate: predicate } of where_predicates) {
      if (!predicate) continue;
      const subject = this.type(predicate.type);
      bounds.set(subject, [...(bounds.get(subject) ?? []), ...predicate.bounds]);
    }
    const clauses = [...bounds].filter(([, all]) => all.length > 0);
    const names = named.map(({ name, kind }) =>
      kind.type?.default ? `${name} = ${this.type(kind.type.default)}` : name,
    );
    return [
      enclose("<", names, ">"),
      enclose(" where ", clauses.map(([name, all]) => `${name}: ${this.bounds(all)}`).sort()),
    ];
  }

  private signature({ inputs, output }: Signature): string {
    const types = inputs.map(([name, type]) => (name === "self" ? "self: " : "") + this.type(type));
    return `(${types.join(", ")})${output ? ` -> ${this.type(output)}` : ""}`;
  }

  function({ sig, generics, header }: Fn): string {
    const [parameters, clauses] = this.generics(generics);
    const words = (header.is_unsafe ? "unsafe " : "") + (header.is_async ? "async " : "");
    return `${words}fn${parameters}${this.signature(sig)}${clauses}`;
  }
}
