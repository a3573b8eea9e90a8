// What the npm package's types promise, a line each.

import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";

import ts from "typescript";

interface Manifest {
  exports: Record<string, unknown>;
  types: string;
}

export function npmPromises(directory: string): string[] {
  const manifest = JSON.parse(readFileSync(join(directory, "package.json"), "utf8")) as Manifest;
  const entry = join(directory, manifest.types);
  const program = ts.createProgram([entry], {
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    noLib: true,
    types: [],
  });
  const [checker, file] = [program.getTypeChecker(), program.getSourceFile(entry)];
  const module = file && checker.getSymbolAtLocation(file);
  if (!module) throw new Error(`${entry} is not a module`);
  const lister = new Lister(checker, resolve(directory));
  lister.exports("", module);
  return [...conditions("exports", manifest.exports), ...lister.lines];
}

function conditions(path: string, value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [path];
  return Object.entries(value).flatMap(([key, inner]) => conditions(`${path} ${key}`, inner));
}

function isPublic(member: ts.NamedDeclaration): boolean {
  const flags =
    ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return flags === 0 && !(member.name && ts.isPrivateIdentifier(member.name));
}

class Lister {
  readonly lines: string[] = [];
  private readonly listed = new Set<ts.Symbol>();
  private readonly printer = ts.createPrinter({ removeComments: true });

  constructor(
    private readonly checker: ts.TypeChecker,
    private readonly directory: string,
  ) {}

  private resolved(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  exports(prefix: string, module: ts.Symbol): void {
    for (const exported of this.checker.getExportsOfModule(module)) {
      const [name, symbol] = [prefix + exported.name, this.resolved(exported)];
      const isTypeOnly = exported.declarations?.some(ts.isTypeOnlyExportDeclaration);
      if (symbol.flags & ts.SymbolFlags.Value && !isTypeOnly) this.lines.push(`${name} is a value`);
      if (symbol.flags & ts.SymbolFlags.Module) {
        this.exports(`${name}.`, symbol);
      } else if (symbol.flags & ts.SymbolFlags.Type) {
        this.lines.push(`${name} is the type ${symbol.name}`);
        this.type(symbol);
      } else {
        symbol.declarations?.forEach((declaration) => this.member(name, declaration));
      }
    }
  }

  /** Also lists the package's types that it names, exported or not. */
  private text(node: ts.Node | undefined): string {
    if (!node) return "";
    const visit = (child: ts.Node): void => {
      const symbol = ts.isIdentifier(child) && this.checker.getSymbolAtLocation(child);
      if (symbol) this.type(this.resolved(symbol));
      child.forEachChild(visit);
    };
    visit(node);
    const printed = this.printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
    return printed.replace(/\s+/g, " ");
  }

  private type(symbol: ts.Symbol): void {
    if (this.listed.has(symbol)) return;
    this.listed.add(symbol);
    const { name, declarations = [] } = symbol;
    for (const node of declarations) {
      if (!resolve(node.getSourceFile().fileName).startsWith(this.directory)) continue;
      if (ts.isTypeAliasDeclaration(node)) {
        const cases = ts.isUnionTypeNode(node.type) ? node.type.types : [node.type];
        this.lines.push(...cases.map((it) => `${name} can be ${this.text(it)}`));
      } else if (ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node)) {
        this.members(name, node);
      }
    }
  }

  private members(name: string, node: ts.ClassDeclaration | ts.InterfaceDeclaration): void {
    const parents = node.heritageClauses?.flatMap((clause) => clause.types) ?? [];
    this.lines.push(...parents.map((parent) => `${name} extends ${this.text(parent)}`));
    const members = [...node.members].filter(isPublic);
    for (const member of members) {
      const isStatic = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static;
      this.member(`${name}${isStatic ? "." : "#"}${member.name?.getText() ?? "new"}`, member);
    }
    if (ts.isInterfaceDeclaration(node)) {
      const required = node.members.filter((member) => !member.questionToken);
      const names = required.map((member) => member.name?.getText()).sort();
      this.lines.push(`${name} requires only {${names.join(", ")}}`);
    }
  }

  /** A function gets a line for each number of arguments, so that it may gain optional ones. */
  private member(name: string, node: ts.Declaration): void {
    if (ts.isFunctionLike(node)) {
      const generics = node.typeParameters?.map((it) => this.text(it)).join(", ");
      const types = node.parameters.map(
        (it) => (it.dotDotDotToken ? "..." : "") + this.text(it.type),
      );
      const least = node.parameters.filter((it) => !it.questionToken).length;
      for (let count = least; count <= types.length; count++) {
        const call = `${generics ? `<${generics}>` : ""}(${types.slice(0, count).join(", ")})`;
        this.lines.push(`${name}${call}: ${this.text(node.type) || "this"}`);
      }
    } else {
      const { type, questionToken } = node as ts.PropertyDeclaration;
      const isReadonly = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Readonly;
      this.lines.push(`${name}${questionToken ? "?" : ""}: ${this.text(type)}`);
      if (!isReadonly) this.lines.push(`${name} can be set`);
    }
  }
}
