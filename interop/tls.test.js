import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";

import { program, scratch } from "./committee.js";

test("a private CA is trusted through SSL_CERT_FILE, and not otherwise", async (t) => {
  const cwd = scratch(t);
  const openssl = (line) => execFileSync("openssl", line.split(" "), { cwd, stdio: "pipe" });
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1";
  for (const name of ["ca", "other"]) {
    openssl(`${request} -subj /CN=${name} -keyout ${name}.key -out ${name}.pem`);
  }
  const leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
  openssl(`${request} -subj /CN=node ${leaf} -CA ca.pem -CAkey ca.key -keyout key -out cert`);

  const [key, cert] = ["key", "cert"].map((name) => readFileSync(join(cwd, name)));
  const server = createServer({ key, cert }, (_, response) => response.end());
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());

  const args = ["log", "show", "--url", `https://127.0.0.1:${server.address().port}`];
  const show = (env) => promisify(execFile)(program, args, { cwd, env });
  await show({ SSL_CERT_FILE: "ca.pem" });
  await assert.rejects(show({}), /for a private CA, set SSL_CERT_FILE/);
  for (const SSL_CERT_FILE of ["other.pem", "missing.pem"]) {
    await assert.rejects(show({ SSL_CERT_FILE }), /SSL_CERT_FILE names no readable certificate/);
  }
});
