import * as raw from "../generated/raw.js";
import { bytes, flag, integer, known, refuse, unicode } from "./arguments.js";
import { borrowing, withInputs } from "./module.js";
import type { DrawOptions, ListOptions, ListReport } from "./service-types.js";

const FLAGS = ["skipHeader", "asIs", "windows1252", "distinct"] as const;

/** @internal */
export const LIST_OPTIONS = ["entries", "column", "weights", "alternates", ...FLAGS] as const;

function column(name: string, value: unknown): number | undefined {
  return value === undefined ? undefined : integer(name, value) || refuse(name, "1 or more");
}

/** @internal */
export function readList(options: Partial<ListOptions>): raw.List {
  const { entries, weights, alternates } = options;
  const lines =
    Array.isArray(entries) && JSON.stringify(Array.from(entries, (it) => unicode("an entry", it)));
  const checked = {
    ...Object.fromEntries(FLAGS.map((name) => [name, flag(name, options[name])])),
    column: column("column", options.column),
    alternates: integer("alternates", alternates ?? 0),
    weights:
      Array.isArray(weights) && lines
        ? Array.from(weights, (it) => integer("a weight", it, Number.MAX_SAFE_INTEGER))
        : column("weights", weights),
  };
  return new raw.List(bytes("entries", lines || entries), !!lines, JSON.stringify(checked));
}

/** @internal The list for a new draw. An array is what it is, but a file may be misread. */
export function withNewList<T>(options: Partial<ListOptions>, use: (list: raw.List) => T): T {
  return borrowing(readList(options), (list) => {
    if (!Array.isArray(options.entries) && !options.asIs) list.check();
    return use(list);
  });
}

/** What `Client.draw` would draw from. It needs no committee, and spends no id. */
export function previewDraw(
  options: Omit<DrawOptions, "id"> & { readonly id?: string },
): Promise<ListReport> {
  return withInputs([options], (options) => {
    const given = known(options, "id", "pick", ...LIST_OPTIONS);
    return withNewList(
      given,
      (list) => JSON.parse(list.preview(integer("pick", given.pick))) as ListReport,
    );
  });
}
