// The part of rustdoc's JSON that the listing reads.

export const FORMAT_VERSION = 57;

export interface Crate {
  format_version: number;
  root: number;
  index: Record<number, Item>;
  paths: Record<number, { path: string[]; kind: string }>;
}

export interface Item {
  id: number;
  crate_id: number;
  name: string | null;
  visibility: unknown;
  attrs: (string | { other?: string })[];
  inner: {
    module?: { items: number[] };
    use?: { name: string; id: number | null; is_glob: boolean; source: string };
    struct?: { kind: Shape; generics: Generics };
    struct_field?: Type;
    enum?: { variants: number[]; generics: Generics };
    variant?: { kind: Shape };
    function?: Fn;
    trait?: { items: number[]; generics: Generics; bounds: Bound[]; is_dyn_compatible: boolean };
    impl?: Impl;
    type_alias?: { type: Type; generics: Generics };
    constant?: { type: Type };
    static?: { type: Type };
    assoc_const?: { type: Type; value: string | null };
    assoc_type?: { bounds: Bound[]; type: Type | null };
  };
}

interface Fields {
  fields: number[];
  has_stripped_fields: boolean;
}

export type Shape = string | { tuple?: (number | null)[]; plain?: Fields; struct?: Fields };

export interface Signature {
  inputs: [string, Type][];
  output: Type | null;
}

export interface Fn {
  sig: Signature;
  generics: Generics;
  header: { is_const: boolean; is_unsafe: boolean; is_async: boolean };
  has_body: boolean;
}

export interface Impl {
  generics: Generics;
  trait: Path | null;
  for: Type;
  items: number[];
  is_negative: boolean;
  blanket_impl: Type | null;
}

export interface Path {
  id: number;
  args: Arguments | null;
}

export interface Term {
  lifetime?: string;
  type?: Type;
  const?: { expr: string };
}

export interface Arguments {
  angle_bracketed?: {
    args: Term[];
    constraints: { name: string; binding: { equality?: Term; constraint?: Bound[] } }[];
  };
  parenthesized?: { inputs: Type[]; output: Type | null };
}

export interface Bound {
  trait_bound?: { trait: Path; modifier: string };
  outlives?: string;
  use?: unknown[];
}

export interface Generics {
  params: {
    name: string;
    kind: { type?: { bounds: Bound[]; default: Type | null; is_synthetic: boolean } };
  }[];
  where_predicates: { bound_predicate?: { type: Type; bounds: Bound[] } }[];
}

export interface Type {
  resolved_path?: Path;
  generic?: string;
  primitive?: string;
  tuple?: Type[];
  slice?: Type;
  array?: { type: Type; len: string };
  impl_trait?: Bound[];
  dyn_trait?: { traits: { trait: Path }[]; lifetime: string | null };
  function_pointer?: { sig: Signature };
  borrowed_ref?: { lifetime: string | null; is_mutable: boolean; type: Type };
  qualified_path?: { name: string; self_type: Type; trait: Path | null };
}

export function isHidden(item: Item): boolean {
  return item.attrs.some((attr) => typeof attr === "object" && attr.other === "#[doc(hidden)]");
}
