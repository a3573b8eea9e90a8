import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { after, test } from "node:test";

import { chromium } from "playwright-core";

import { startCommittee } from "../../../interop/committee.js";
import { project, root, run, write } from "./installed.js";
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

test("the demo tosses, verifies and seals", { timeout: 90_000 }, async (t) => {
  const committee = await startCommittee(t);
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

  await page.getByLabel("Node").fill(committee.url(1));
  await page.getByRole("button", { name: "Connect" }).click();
  await says("#connection", committee.chainHash);
  await page.getByLabel("Note").fill("<b>hello</b>");
  await page.getByLabel("Opens in seconds").fill("4");
  await page.getByRole("button", { name: "Seal" }).click();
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
  await shoot("opened.png");
});
