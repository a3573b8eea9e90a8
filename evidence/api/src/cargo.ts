// What the crates' manifests promise.

export interface Package {
  name: string;
  publish: unknown[] | null;
  targets: { name: string; kind: string[] }[];
  features: Record<string, string[]>;
  dependencies: { name: string; req: string; kind: string | null; path?: string }[];
}

export function isPublishedLibrary({ publish, targets }: Package): boolean {
  return publish === null && targets.some(({ kind }) => kind.includes("lib"));
}

/** Their features, and the major versions of the dependencies whose types `promises` name. */
export function manifestPromises(packages: Package[], promises: string[]): string[] {
  const named = new Set(promises.flatMap((line) => line.match(/\w+(?=::|$)/g) ?? []));
  return packages.flatMap(({ name, features, dependencies }) => {
    const enabled = (feature: string): string[] =>
      feature in features ? [feature, ...(features[feature] ?? []).flatMap(enabled)] : [];
    const shown = dependencies.filter(
      (it) => it.kind === null && !it.path && named.has(it.name.replaceAll("-", "_")),
    );
    return [
      ...Object.keys(features).flatMap((feature) =>
        enabled(feature).map((other) => `${name} feature ${feature} enables ${other}`),
      ),
      ...shown.map((it) => `${it.name} has the version ${/(0\.)*\d+/.exec(it.req)?.[0]}`),
    ];
  });
}
