import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { after, test } from "node:test";

import { chromium } from "playwright-core";

import { startCommittee } from "../../../interop/committee.js";
import { checkClient } from "./check-client.js";
import { project, root, run, write } from "./installed.js";
import { startLiar } from "./liar.js";
import { vectorFiles } from "./vectors.js";

const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".wasm": "application/wasm",
};
const executablePath =
  process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-quic"] });
after(() => browser.close());

/** Serves a directory on loopback, and opens its index.html. Any page error fails the test. */
async function open(t, directory) {
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url, "http://localhost");
    try {
      const body = readFileSync(join(directory, pathname));
      response.writeHead(200, { "content-type": TYPES[extname(pathname)] }).end(body);
    } catch {
      response.writeHead(404).end();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const [page, errors] = [await browser.newPage({ viewport: { width: 960, height: 800 } }), []];
  page.on("pageerror", (error) => errors.push(error));
  t.after(async () => {
    await page.close();
    server.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(`http://127.0.0.1:${server.address().port}/index.html`);
  return page;
}

test("every vector passes in a plain page", async (t) => {
  copyFileSync(new URL("run-vectors.js", import.meta.url), join(project, "run-vectors.js"));
  write("index.html", "<!doctype html>");
  const page = await open(t, project);
  for (const vectors of vectorFiles) {
    const outputs = await page.evaluate(async (vectors) => {
      const [api, { compute }] = await Promise.all([
        import("/node_modules/quorate/quorate.js"),
        import("/run-vectors.js"),
      ]);
      return compute(api, vectors);
    }, vectors);
    assert.deepEqual(
      outputs,
      vectors.cases.map(({ output }) => output),
    );
  }
});

test("a Vite build works with no configuration", async (t) => {
  write("index.html", '<!doctype html><script type="module" src="/main.js"></script>');
  write(
    "main.js",
    `import { bls, deal } from "quorate";
    deal("bls-g1", 1, 1).then(async ({ keySet, keyShares }) => {
      const { value } = await bls.combine(keySet, "m", [await bls.share(keyShares[0], "m")]);
      document.body.textContent = "verified: " + await bls.verify(keySet, "m", value);
    });`,
  );
  run(join(root, "node_modules/.bin/vite"), "build");
  const page = await open(t, join(project, "dist"));
  assert.equal(await page.getByText("verified").textContent(), "verified: true");
});

test("with a committee", { timeout: 180_000 }, async (t) => {
  const committee = await startCommittee(t, ["--period", "1s", "--order", "pbft"]);
  await t.test("the client works in a page, with a liar", (t) => useClientInPage(t, committee));
  await t.test("the demo tosses, verifies, seals, raffles and auctions", (t) =>
    useDemo(t, committee),
  );
});

async function useClientInPage(t, committee) {
  copyFileSync(new URL("use-client.js", import.meta.url), join(project, "use-client.js"));
  write("index.html", "<!doctype html>");
  const [page, liar] = [await open(t, project), await startLiar(t, committee, [1])];
  for (liar.mood of ["forges", "floods", "hangs"]) {
    const found = await page.evaluate(
      async (inputs) =>
        (await import("/use-client.js")).useClient(
          await import("/node_modules/quorate/quorate.js"),
          ...inputs,
        ),
      [liar.group, committee.identity, liar.mood],
    );
    await checkClient(committee, liar.mood, found);
  }
  assert.ok(liar.calls >= 20);
}

async function useDemo(t, committee) {
  const page = await open(t, join(root, "bindings/wasm/dist/demo"));
  const says = (id, text) => page.locator(id, { hasText: text }).textContent();
  const set = (party, mood) => page.getByLabel(`Party ${party}`).selectOption(mood);
  const shoot = (name) =>
    process.env.QUORATE_SCREENSHOTS &&
    page.screenshot({ path: join(process.env.QUORATE_SCREENSHOTS, name), fullPage: true });

  const coin = await says("#coin", "The coin is");
  await set(1, "off");
  await set(3, "lying");
  assert.equal(await says("#coin", "caught"), `${coin}\nParty 3 was caught lying.`);
  await set(5, "off");
  await says("#coin", "No coin: it takes 3 good shares, and 2 came");

  await page.getByLabel("Node", { exact: true }).fill(committee.url(1));
  await page.getByRole("button", { name: "Connect" }).click();
  await says("#connection", committee.chainHash);
  await page.getByLabel("Note").fill("<b>hello</b>");
  await page.getByLabel("Opens in seconds").fill("4");
  await page.getByRole("button", { name: "Seal", exact: true }).click();
  await page.getByRole("button", { name: "Try to open" }).click();
  await says("#opened", "the file opens with round");
  await shoot("early.png");

  await set(1, "honest");
  await says("#coin", coin);
  await says("#opened", "opened it: <b>hello</b>");
  const shown = await page
    .locator("#rounds li")
    .first()
    .evaluate(({ value, textContent }) => [value, textContent]);
  assert.equal(
    shown[1],
    (await (await fetch(`${committee.url(2)}/public/${shown[0]}`)).json()).randomness,
  );

  await page.getByLabel("Client's key").setInputFiles(join(committee.directory, "client.json"));
  await says("#writer", "vouched");
  committee.kill(4);
  await page.getByLabel("Entries").fill("<i>only</i>\n\n <i>only</i>");
  await page.getByRole("button", { name: "Draw" }).click();
  assert.match(await says("#winners", "Drawn from 2"), /\n<i>only<\/i>\nListed more than once/);

  await page.getByLabel("Bidding lasts").fill("8");
  await page.getByRole("button", { name: "Start the auction" }).click();
  for (const [count, [bidder, amount]] of [
    ["Ash", "70"],
    ["<u>Elm</u>", "300"],
  ].entries()) {
    await page.getByLabel("Bidder").fill(bidder);
    await page.getByLabel("Amount").fill(amount);
    await page.getByRole("button", { name: "Place the bid" }).click();
    assert.match(await page.locator("#bids li").nth(count).textContent(), /^locked/);
  }
  const log = await (await fetch(`${committee.url(2)}/log/entries`)).text();
  const isInLog = (text) => log.includes(Buffer.from(text).toString("hex"));
  assert.deepEqual(["locked", "amount"].map(isInLog), [true, false]);
  await says("#outcome", "<u>Elm</u> wins with 300");
  await shoot("wide.png");

  await page.setViewportSize({ width: 360, height: 740 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  await shoot("phone.png");
}
