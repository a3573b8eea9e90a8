// One request at a time to an idle committee, from Rust, through the gateway and from Node in turn.

import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { request } from "node:http";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { Client } from "quorate";

const [WARM_UP, TIMED] = [100, 300];
const [QUORATE, RUST] = ["quorate", "examples/latency"].map((name) =>
  resolve("target/release", name),
) as [string, string];

/** Gives the milliseconds that a request took. */
type Timer = (payload: string, sealed: boolean) => Promise<number>;

function timed(submit: (payload: string, sealed: boolean) => Promise<unknown>): Timer {
  return async (payload, sealed) => {
    const began = performance.now();
    await submit(payload, sealed);
    return performance.now() - began;
  };
}

async function line(child: ChildProcessWithoutNullStreams): Promise<string> {
  return String(
    (await once(child.stdout, "data", { signal: AbortSignal.timeout(60_000) }))[0],
  ).trim();
}

function post(url: string, headers: Record<string, string>, body: object): Promise<void> {
  return new Promise((done, fail) => {
    request(url, { method: "POST", headers }, (response) => {
      response
        .resume()
        .on("end", () =>
          response.statusCode === 200 ? done() : fail(new Error(`HTTP ${response.statusCode}`)),
        );
    })
      .on("error", fail)
      .end(JSON.stringify(body));
  });
}

async function measure(
  order: string,
  directory: string,
  children: ChildProcessWithoutNullStreams[],
): Promise<void> {
  const start = (program: string, ...args: string[]): ChildProcessWithoutNullStreams => {
    const child = spawn(program, args, { cwd: directory });
    child.stderr.resume();
    children.push(child);
    return child;
  };
  const read = (name: string): string => readFileSync(join(directory, name), "utf8").trim();
  await line(start(QUORATE, "dev", "--dir", ".", "--order", order, "--http-port", "7480"));
  const gateway = await line(
    start(QUORATE, "gateway", "--group=group.json", "--client=client.json", "--listen=127.0.0.1:0"),
  );
  const [rust, client] = [
    start(RUST),
    await Client.connect(read("group.json"), read("client.json")),
  ];
  const authorization = `Bearer ${read("gateway.token")}`;
  const viaGateway = (headers: () => Record<string, string>): Timer =>
    timed((payload, sealed) =>
      post(
        `${gateway}/v1/requests`,
        { authorization, ...headers() },
        { payload: Buffer.from(payload).toString("hex"), sealed },
      ),
    );

  const timers: Timer[] = [
    (payload) => (rust.stdin.write(`${payload}\n`), line(rust).then(Number)),
    viaGateway(() => ({})),
    viaGateway(() => ({ "idempotency-key": randomUUID() })),
    timed((payload, sealed) => client.submit(payload, { sealed })),
  ];
  for (const kind of ["plain", "sealed"]) {
    const times = timers.map((): number[] => []);
    for (let count = -WARM_UP; count < TIMED; count++) {
      // So that no client always meets the checkpoints.
      for (const [place, timer] of [...timers.entries()].sort(() => Math.random() - 0.5)) {
        const time = await timer(kind.padEnd(250), kind === "sealed");
        if (count >= 0) times[place]?.push(time);
        await sleep(10);
      }
    }
    const [base = 0, ...others] = times.map((it) => it.sort((a, b) => a - b)[TIMED / 2] ?? 0);
    const cells = others.map((time) => `${time.toFixed(1)} (${(time / base).toFixed(2)})`);
    console.log(`| \`${order}\` | ${kind} | ${base.toFixed(1)} | ${cells.join(" | ")} |`);
  }
  client.dispose();
}

console.log(
  "| order | request | Rust | gateway | with an idempotency key | Node |\n|---|---|--:|--:|--:|--:|",
);
for (const order of ["async", "pbft"]) {
  const directory = mkdtempSync(join(tmpdir(), "quorate-"));
  const children: ChildProcessWithoutNullStreams[] = [];
  await measure(order, directory, children).finally(async () => {
    await Promise.all(children.map((child) => child.kill() && once(child, "exit")));
    rmSync(directory, { recursive: true });
  });
}
