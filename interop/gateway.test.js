import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { Validator } from "@seriousme/openapi-schema-validator";
import Ajv from "ajv/dist/2020.js";

import { quorate, startCommittee, startGateway } from "./committee.js";

const source = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const description = JSON.parse(
  readFileSync(source("crates/quorate-cli/src/gateway/openapi.json"), "utf8"),
);
const ajv = new Ajv({ strict: false });
const seen = new Set();

/** A field that the description lacks does not fit either, except in a file. */
function fits(schema, value) {
  const close = (_, it) =>
    it?.properties && !it.properties.format ? { ...it, additionalProperties: false } : it;
  return ajv.validate(
    JSON.parse(JSON.stringify({ ...schema, components: description.components }), close),
    value,
  );
}

/** Calls a route, and holds the call and its answer to the description. */
async function call({ url, token }, route, body, headers = {}) {
  const [method, path] = route.split(" ");
  const response = await fetch(url + path, {
    method,
    headers: { authorization: `Bearer ${token}`, ...headers },
    body: body?.constructor === Object ? JSON.stringify(body) : body,
  });
  const [status, json] = [response.status, await response.json()];
  const matches = (it) => new RegExp(`^${it.replace(/{\w+}/, "[^/]+")}(\\?|$)`).test(path);
  const template = Object.keys(description.paths).find(matches);
  const operation = description.paths[template]?.[method.toLowerCase()];
  const { content } = operation?.responses[status] ?? description.components.responses.Problem;
  assert.ok(fits(content["application/json"].schema, json), `${route}: ${ajv.errorsText()}`);
  assert.equal(response.headers.get("content-type"), "application/json");
  if (status === 200 && body?.constructor === Object) {
    assert.ok(fits(operation.requestBody.content["application/json"].schema, body), route);
  }
  if (operation && !operation.responses[status]) {
    assert.match(description.components.responses.Problem.description, new RegExp(`${status}`));
  }
  seen.add(`${method} ${template} ${status}`);
  return { status, ...json };
}

test("the gateway", { timeout: 180_000 }, async (t) => {
  const committee = await startCommittee(t, ["--period", "2s", "--order", "pbft"]);
  const file = (name) => join(committee.directory, name);
  const start = async (options = committee.asClient) => ({
    ...(await startGateway(t, options, file("token"))),
    token: readFileSync(file("token"), "utf8").trim(),
  });
  let gateway = await start();
  const ask = (...rest) => call(gateway, ...rest);
  const submit = (body, key) =>
    ask("POST /v1/requests", body, key ? { "idempotency-key": key } : {});
  const verify = (json, ...options) => {
    writeFileSync(file("saved.json"), JSON.stringify(json));
    return JSON.parse(
      quorate([
        "receipt",
        "verify",
        "--json",
        "--group",
        committee.groupFile,
        file("saved.json"),
        ...options,
      ]),
    );
  };

  await t.test("the manual's curl commands work", () => {
    const script = readFileSync(source("docs/gateway.md"), "utf8")
      .split("```sh\n")[2]
      .split("```")[0];
    const options = {
      cwd: committee.directory,
      env: { PATH: process.env.PATH, GATEWAY: gateway.url },
      encoding: "utf8",
    };
    const [reply, coin, draw, { entries }] = execFileSync("bash", ["-ec", script], options)
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    assert.deepEqual(
      entries.map(({ kind }) => kind),
      ["request", "coin", "draw"],
    );
    assert.deepEqual(
      [entries[0].payload, entries[0].sealed, entries[0].randomness],
      ["68656c6c6f", true, reply.randomness],
    );
    assert.equal(verify(coin.receipt).value, coin.value);
    assert.deepEqual(verify(draw.receipt).winners, draw.winners);
  });

  await t.test("it lets in only the token, and only on loopback", async () => {
    assert.equal(statSync(file("token")).mode & 0o077, 0);
    for (const token of ["", gateway.token.slice(1), `${gateway.token}0`]) {
      for (const route of ["POST /v1/coins", "GET /v1/entries", "GET /nowhere"]) {
        assert.equal((await call({ ...gateway, token }, route)).status, 401);
      }
    }
    const run = (...more) =>
      quorate(["gateway", ...committee.asClient, "--token-file", file("other"), ...more]);
    assert.throws(() => run("--listen", "0.0.0.0:0"), /--allow-remote/);
    writeFileSync(file("other"), "\r\n");
    assert.throws(() => run("--listen", "127.0.0.1:0"), /one word of 16/);
    writeFileSync(file("other"), Buffer.from("\ufeffa-token-from-notepad\r\n", "utf16le"));
    const other = await startGateway(t, committee.asClient, file("other"));
    assert.equal(
      (await call({ ...other, token: "a-token-from-notepad" }, "GET /v1/group")).chain_hash,
      committee.chainHash,
    );
    assert.deepEqual(await other.kill(), [0, null]);
  });

  await t.test("bad input is named, and nothing is sent", async () => {
    for (const [route, body, status, cause] of [
      ["POST /v1/requests", { payload: "00", seal: true }, 400, /unknown field `seal`/],
      ["POST /v1/requests", { payload: "00", sealed: "yes" }, 400, /boolean/],
      ["POST /v1/requests", '{"payload": "00", "sealed": true, "sealed": false}', 400, /duplicate/],
      ["POST /v1/requests", { payload: "0g" }, 400, /payload/],
      ["POST /v1/requests", '["00"]', 400, /object/],
      ["POST /v1/requests", { payload: "00".repeat(2 ** 20 + 1) }, 413, /1 MiB/],
      ["POST /v1/coins", { name: "" }, 400, /1 to 1024/],
      ["POST /v1/draws", { id: "a", pick: 3, entries: ["x", "y"] }, 400, /3/],
      ["POST /v1/draws", { id: "a", pick: 1, entries: ["x\ny"] }, 400, /line break/],
      ["GET /v1/entries?from=0", undefined, 400, /from 1/],
      ["GET /v1/entries?form=2", undefined, 400, /"form"/],
      ["GET /v1/draws/%ff", undefined, 400, /UTF-8/],
      ["GET /v1/draws/never", undefined, 404, /nothing/],
      ["GET /v1/entries/99/proof", undefined, 404, /99/],
      ["GET /v1/rounds/99999", undefined, 404, /not been made/],
      ["GET /v1/coins", undefined, 405, /openapi/],
    ]) {
      const answer = await ask(route, body);
      assert.equal(answer.status, status, `${route}: ${answer.message}`);
      assert.match(answer.message, cause);
    }
    const socket = connect(Number(new URL(gateway.url).port), "127.0.0.1");
    socket.write(
      `POST /v1/draws HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${gateway.token}\r\nContent-Length: ${2 ** 24 + 1}\r\n\r\n`,
    );
    assert.match(String(await once(socket, "data")), /^HTTP\/1.1 413/);
    socket.destroy();
    assert.equal((await ask("GET /v1/entries")).next, 4);
  });

  await t.test("what it gives can be checked, and agrees with the program", async () => {
    const reply = await submit({ payload: "0x6A", certified: true });
    writeFileSync(file("request"), "j");
    assert.equal(
      verify(reply.certificate, "--request", file("request")).client,
      committee.identity.identity,
    );
    const { status, ...proof } = await ask(`GET /v1/entries/${reply.position}/proof`);
    assert.deepEqual([status, verify(proof).randomness], [200, reply.randomness]);
    assert.equal(
      (await ask("POST /v1/requests", Buffer.from('\ufeff{"payload": ""}', "utf16le"))).status,
      200,
    );

    const { value } = await ask("POST /v1/coins", { name: "game 17" });
    assert.equal(
      String(quorate(["coin", "request", ...committee.asClient, "--name", "game 17"])).trim(),
      value,
    );
    const entries = [" e\u0301lm ", "", '"oak, red"', "\u00e9lm"];
    const { winners, repeats, receipt } = await ask("POST /v1/draws", {
      id: "a/b é",
      pick: 3,
      entries,
    });
    writeFileSync(file("list"), entries.join("\r\n"));
    assert.deepEqual(
      [verify(receipt, "--from", file("list")).winners, repeats],
      [winners, ["élm"]],
    );
    assert.equal((await ask("POST /v1/draws", { id: "a/b é", pick: 1, entries })).status, 409);
    assert.deepEqual(
      (await ask(`GET /v1/draws/${encodeURIComponent("a/b é")}`)).places,
      receipt.places,
    );

    const ruled = {
      id: "ruled",
      pick: 1,
      entries: ["ash", "elm"],
      weights: [9, 1],
      distinct: true,
      alternates: 1,
    };
    const dry = await ask("POST /v1/draws", { ...ruled, dry_run: true });
    assert.deepEqual(
      [dry.tickets, dry.winners, (await ask("GET /v1/draws/ruled")).status],
      [10, undefined, 404],
    );
    const drawn = await ask("POST /v1/draws", ruled);
    assert.deepEqual([...drawn.winners, ...verify(drawn.receipt).alternates].sort(), ruled.entries);

    const { round, randomness } = await ask("GET /v1/rounds/latest");
    assert.equal(
      (await (await fetch(`${committee.url(1)}/public/${round}`)).json()).randomness,
      randomness,
    );
    assert.equal((await ask("GET /v1/entries?from=2&limit=2")).next, 4);
  });

  await t.test("calls with one key take effect once, through a crash and an outage", async () => {
    const { next } = await ask("GET /v1/entries");
    const replies = await Promise.all(
      Array.from({ length: 8 }, () => submit({ payload: "01" }, "one")),
    );
    assert.deepEqual(
      replies.map(({ position }) => position),
      Array(8).fill(next),
    );
    assert.equal((await submit({ payload: "02" }, "one")).status, 409);

    await gateway.kill("SIGKILL");
    gateway = await start([...committee.asClient, "--timeout", "1s"]);
    assert.deepEqual(await submit({ payload: "01" }, "one"), replies[0]);
    await submit({ payload: "ff" });
    [3, 4].forEach((node) => committee.signal(node, "SIGSTOP"));
    const [keyed, bare] = await Promise.all([
      submit({ payload: "03", sealed: true }, "two"),
      submit({ payload: "04" }),
    ]).finally(() => [3, 4].forEach((node) => committee.signal(node, "SIGCONT")));
    assert.deepEqual([keyed.status, bare.status], [503, 504]);

    await gateway.kill("SIGKILL");
    gateway = await start();
    assert.equal((await submit({ payload: "03", sealed: true }, "two")).status, 200);
    assert.equal((await submit({ payload: "04" }, bare.idempotency_key)).status, 200);
    await submit({ payload: "05" });
    const { entries } = await ask(`GET /v1/entries?from=${next}`);
    assert.deepEqual(entries.map(({ payload }) => payload).sort(), ["01", "03", "04", "05", "ff"]);
  });

  await t.test("a stranger's key is refused", async () => {
    quorate(["client", "init", "--out", file("stranger.json")]);
    const stranger = await start([
      "--group",
      committee.groupFile,
      "--client",
      file("stranger.json"),
    ]);
    assert.equal(
      (await call(stranger, "POST /v1/requests", { payload: "" })).error,
      "not-admitted",
    );
  });

  await t.test("Python follows the log, with a node dead", async (t) => {
    committee.kill(4);
    const ledger = [source("examples/gateway/ledger.py"), gateway.url, file("token")];
    const python = (...words) =>
      execFileSync("python3", [...ledger, ...words], { encoding: "utf8" });
    const follower = spawn("python3", [...ledger, "follow"]);
    t.after(() => follower.kill());
    for (const amount of ["70", "70", "5"]) python("pay", "elm", amount);
    const balances = { [committee.identity.identity]: 25, elm: 175 };
    assert.deepEqual(JSON.parse(python("balances")), balances);
    let said = "";
    for await (const piece of follower.stdout) if ((said += piece).includes("175")) break;
    assert.deepEqual(JSON.parse(said.trim().split("\n").at(-1)), balances);
  });

  await t.test("the description is valid, complete, and was exercised", async () => {
    const served = await (await fetch(`${gateway.url}/openapi.json`)).json();
    assert.deepEqual(served, description);
    assert.deepEqual(await new Validator().validate(served), { valid: true });
    const routes = readFileSync(source("crates/quorate-cli/src/gateway/routes.rs"), "utf8");
    const routed = [...routes.matchAll(/\.route\(\s*"(.+?)",\s*(get|post)/g)].map(
      ([, path, method]) => `${method.toUpperCase()} ${path}`,
    );
    const described = Object.entries(description.paths).flatMap(([path, it]) =>
      Object.keys(it).map((method) => `${method.toUpperCase()} ${path}`),
    );
    assert.deepEqual(routed.sort(), described.sort());
    assert.deepEqual(
      described.filter((route) => !seen.has(`${route} 200`)),
      ["GET /openapi.json"],
    );
    const { Problem } = description.components.schemas;
    for (const broken of [{ error: "x" }, { error: "x", message: "y", more: 1 }])
      assert.ok(!fits(Problem, broken));
  });
});
