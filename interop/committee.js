import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import { HttpCachingChain, HttpChainClient } from "drand-client";

export const program =
  process.env.QUORATE ?? fileURLToPath(new URL("../target/debug/quorate", import.meta.url));

/** Runs the program to its end, and returns its standard output. */
export function quorate(args, input) {
  return execFileSync(program, args, { input, stdio: "pipe", maxBuffer: 1 << 26 });
}

/** The same, while other things go on. */
export async function quorateLater(args, input) {
  const running = promisify(execFile)(program, args);
  running.child.stdin.end(input);
  return (await running).stdout;
}

/** A drand client that verifies, for a local node. */
export function client(url, { chainHash, publicKey }) {
  const options = {
    disableBeaconVerification: false,
    noCache: false,
    chainVerificationParams: { chainHash, publicKey },
  };
  return new HttpChainClient(new HttpCachingChain(url, options), options);
}

export function scratch(test) {
  const directory = mkdtempSync(join(tmpdir(), "quorate-"));
  test.after(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Starts four node processes on loopback, for as long as the test runs. */
export async function startCommittee(test, choices = ["--period", "1s"]) {
  const directory = mkdtempSync(join(tmpdir(), "quorate-"));
  // Past 10080, which `fetch` refuses.
  const port = 10088 + (process.pid % 1000) * 8;
  const options = ["--dir", directory, ...choices, "--http-port", `${port}`];
  const dev = spawn(program, ["dev", ...options], { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(dev, "exit");
  const children = [[dev, exited]];
  test.after(async () => {
    children.forEach(([child]) => child.kill());
    await Promise.all(children.map(([, exit]) => exit));
    rmSync(directory, { recursive: true, force: true });
  });
  const failed = exited.then(() => new Error("quorate dev stopped before its first coin"));
  const first = await Promise.race([once(dev.stdout, "data"), failed]);
  if (first instanceof Error) throw first;
  dev.stdout.resume();

  const groupFile = join(directory, "group.json");
  const group = JSON.parse(readFileSync(groupFile, "utf8"));
  const signal = (node, name) =>
    process.kill(Number(readFileSync(join(directory, `node-${node}`, "pid"), "utf8")), name);
  return {
    directory,
    groupFile,
    group,
    identity: JSON.parse(readFileSync(join(directory, "client.json"), "utf8")),
    asClient: ["--group", groupFile, "--client", join(directory, "client.json")],
    chainHash: group.chain_hash,
    publicKey: group.beacon_keys.public_key,
    url: (node) => `http://127.0.0.1:${port + node - 1}`,
    start(node) {
      const args = ["node", "run", "--dir", join(directory, `node-${node}`)];
      const child = spawn(program, args, { stdio: "ignore" });
      children.push([child, once(child, "exit")]);
    },
    signal,
    kill: (node) => signal(node, "SIGKILL"),
  };
}

/** Starts a gateway on a free port, for as long as the test runs or until `kill`. */
export async function startGateway(test, options, tokenFile) {
  const args = ["gateway", ...options, "--listen", "127.0.0.1:0", "--token-file", tokenFile];
  const child = spawn(program, args, { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(child, "exit");
  const kill = (signal) => (child.kill(signal), exited);
  test.after(() => kill());
  const [line] = await Promise.race([once(child.stdout, "data"), exited]);
  return { url: String(line).trim(), kill };
}
