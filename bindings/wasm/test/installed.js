import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export const root = fileURLToPath(new URL("../../..", import.meta.url));

/** A project outside the checkout, with the tarball installed as a user would install it. */
export const project = mkdtempSync(join(tmpdir(), "quorate-user-"));
process.on("exit", () => rmSync(project, { recursive: true, force: true }));

export function write(name, text) {
  writeFileSync(join(project, name), text);
  return join(project, name);
}

export function run(program, ...args) {
  return execFileSync(program, args, { cwd: project, encoding: "utf8" });
}

write("package.json", '{"private": true, "type": "module"}');
run("npm", "install", "--offline", "--no-audit", join(root, "bindings/wasm/dist/quorate.tgz"));

export const api = await import(pathToFileURL(write("api.js", 'export * from "quorate";')));
