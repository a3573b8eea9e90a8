import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const program =
  process.env.QUORATE ?? fileURLToPath(new URL("../target/debug/quorate", import.meta.url));

/** Runs the program to its end, and returns its standard output. */
export function quorate(args, input) {
  return execFileSync(program, args, { input, stdio: "pipe", maxBuffer: 1 << 26 });
}

export function scratch(test) {
  const directory = mkdtempSync(join(tmpdir(), "quorate-"));
  test.after(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Starts four node processes on loopback, for as long as the test runs. */
export async function startCommittee(test) {
  const directory = mkdtempSync(join(tmpdir(), "quorate-"));
  const port = 10000 + (process.pid % 2000) * 4;
  const options = ["--dir", directory, "--period", "1s", "--http-port", `${port}`];
  const dev = spawn(program, ["dev", ...options], { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(dev, "exit");
  test.after(async () => {
    dev.kill();
    await exited;
    rmSync(directory, { recursive: true, force: true });
  });
  const failed = exited.then(() => new Error("quorate dev stopped before its first coin"));
  const first = await Promise.race([once(dev.stdout, "data"), failed]);
  if (first instanceof Error) throw first;
  dev.stdout.resume();

  const groupFile = join(directory, "group.json");
  const group = JSON.parse(readFileSync(groupFile, "utf8"));
  return {
    groupFile,
    chainHash: group.chain_hash,
    publicKey: group.beacon_keys.public_key,
    url: (node) => `http://127.0.0.1:${port + node - 1}`,
    kill(node) {
      process.kill(Number(readFileSync(join(directory, `node-${node}`, "pid"), "utf8")), "SIGKILL");
    },
  };
}
