// A member's HTTP interface that has its identity, and so can sign any lie.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";

import { ed25519 } from "@noble/curves/ed25519.js";
import { blake3 } from "@noble/hashes/blake3.js";

const unhex = (text) => Buffer.from(text, "hex");
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const hash = (name, ...parts) =>
  blake3(joined(...parts), { key: Buffer.from(`quorate/v1/node/${name}`.padEnd(32, "\0")) });
const number = (value) =>
  value < 128 ? [value] : [128 | (value % 128), ...number(Math.floor(value / 128))];
const u64 = (value) => unhex(value.toString(16).padStart(16, "0"));

/** One entry at `position`, whose payload is "lie". */
function falsePage(position) {
  const zeros = Buffer.alloc(32);
  return joined(number(position - 1), zeros, zeros, [1, 0], zeros, [1, 0, 3], "lie");
}

/** Stands in for `members`. Its `mood` is one of "forges", "deletes", "hangs", "floods", "drips" and "errs". */
export async function startLiar(t, committee, members) {
  const chainHash = unhex(committee.chainHash);
  const liar = { mood: "forges", calls: 0, group: structuredClone(committee.group) };

  async function lie(member, request, body) {
    const { secret } = JSON.parse(
      readFileSync(join(committee.directory, `node-${member}/identity.json`), "utf8"),
    );
    const signed = (question, ...value) =>
      joined(...value, ed25519.sign(hash("answer", question, ...value), unhex(secret)));
    const url = new URL(request.url.replace(/^\/\d+/, ""), committee.url(member));
    const [, , route, first, second] = url.pathname.split("/");
    const from = Number(url.searchParams.get("from"));

    if (route === "submit") {
      // The right request, at a false position and with false randomness.
      const envelope = body.subarray(53, -64);
      const answer = joined(number(999), hash("request", body.subarray(1, 41), envelope), [0, 0]);
      return signed(hash("submit", chainHash, body), [1, 6], answer, [0], Buffer.alloc(32));
    } else if (route === "clients") {
      return signed(hash("number", chainHash, unhex(first), unhex(second)), [
        ...Array(9).fill(255),
        1,
      ]);
    } else if (route === "heads" && !first) {
      const question = hash("heads", chainHash, unhex(url.searchParams.get("nonce")), u64(from));
      if (liar.mood === "deletes") return signed(question, [1], number(from + 1000));
      return signed(question, [0, 1], number(from), hash("page", falsePage(from)));
    } else if (route === "pages") {
      return joined([1], number(falsePage(from).length), falsePage(from));
    } else if (route === "draws") {
      return signed(hash("draw", chainHash, unhex(second), unhex(first)), [0]);
    } else if (url.pathname.startsWith("/public/")) {
      const round = await (await fetch(`${committee.url(2)}/public/1`)).json();
      return JSON.stringify({ round: Number(route) || 99_999, signature: round.signature });
    }
    return route === "group" ? JSON.stringify(liar.group) : "no share";
  }

  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => Buffer.alloc(0));
    const cors = { "access-control-allow-origin": "*", "access-control-allow-headers": "*" };
    response.writeHead(liar.mood === "errs" && request.method !== "OPTIONS" ? 409 : 200, cors);
    if (request.method === "OPTIONS") return response.end();
    liar.calls++;
    if (liar.mood === "floods" || liar.mood === "drips") {
      const piece = Buffer.alloc(liar.mood === "drips" ? 1 : 1 << 16);
      const pour = () => response.destroyed || response.write(piece, () => setImmediate(pour));
      pour();
    } else if (liar.mood !== "hangs") {
      response.end(await lie(Number(request.url.split("/")[1]), request, body));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  for (const member of members) {
    liar.group.members[member - 1].url = `http://127.0.0.1:${server.address().port}/${member}`;
  }
  return liar;
}
