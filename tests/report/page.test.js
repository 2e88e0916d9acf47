// The report in headless Chromium. SEGUE names the binary, CHROMIUM the browser, and SCREENSHOTS a folder for pictures.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

const root = resolve(import.meta.dirname, "../..");
const segue = process.env.SEGUE ?? join(root, "target/debug/segue");
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: ["--disable-background-networking", "--disable-component-update"],
});
const scratch = fs.mkdtempSync(join(tmpdir(), "segue-"));
after(() => browser.close().then(() => fs.rmSync(scratch, { recursive: true })));

function example() {
  const folder = fs.mkdtempSync(join(scratch, "workspace-"));
  for (const path of ["segue.yaml", "network", "intents"]) fs.cpSync(join(root, path), join(folder, path), { recursive: true });
  return folder;
}

function edit(folder, path, old, text) {
  fs.writeFileSync(join(folder, path), fs.readFileSync(join(folder, path), "utf8").replace(old, text));
}

// `done` checks that the page raised no error, and asked for nothing but itself.
async function open(folder, ...flags) {
  execFileSync(segue, ["report", ...flags], { cwd: folder });
  const page = await browser.newPage({ viewport: { width: 1400, height: 760 } });
  const events = [];
  page.on("request", (request) => events.push(request.url().split("/").pop()));
  page.on("pageerror", (error) => events.push(error.message));
  page.on("console", (message) => events.push(message.text()));
  await page.goto(`file://${folder}/report.html`);
  const count = (selector) => page.locator(selector).count();
  const shoot = (name) => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
  return { page, count, shoot, done: () => assert.deepEqual(events, ["report.html"]) };
}

test("choosing an intent draws its path leg by leg, expanded or collapsed", async () => {
  const { page, count, shoot, done } = await open(example());
  assert.deepEqual([await count(".link"), await count(".router"), await count(".site.router"), await count(".hop")], [20, 12, 4, 0]);
  await page.click("[data-name=web]");
  assert.deepEqual([await count(".hop"), await count(".badge")], [3, 3]);
  assert.match(await page.innerText("#details"), /fw-fra at fra[^]*zrh\s→\sfra[^]*ids-ber at ber/);
  const [hop, router] = [page.locator(".leg-0 .hop"), page.locator(".router", { hasText: "zrh" })];
  const start = await hop.evaluate((path) => ({ x: path.getPointAtLength(0).x + path.ownerSVGElement.getBoundingClientRect().x, y: path.getPointAtLength(0).y }));
  const dot = await router.evaluate((path) => path.getBoundingClientRect().toJSON());
  assert.ok(Math.hypot(start.x - dot.x, start.y - dot.y) < 12, "the path starts at zrh");
  await shoot("report");

  await page.click("#details .leg-1");
  assert.deepEqual([await count(".hop"), await count(".arc")], [2, 1]);
  await page.click("text=Expand legs");
  await page.click("text=Collapse legs");
  assert.deepEqual([await count(".hop"), await count(".arc")], [0, 3]);
  await page.click("[data-name=voice]");
  assert.deepEqual([await count(".hop"), await count(".other")], [2, 1]);
  await page.click("#details >> text=standby");
  assert.equal(await count(".hop"), 3);
  await page.fill("#search", "ber");
  assert.deepEqual(await page.locator(".intent b").allInnerTexts(), ["web"]);
  done();
});

test("markup in a description stays text", async () => {
  const folder = example();
  const markup = "</script><img src=x onerror=alert(1)><!-- <b>bold</b> &amp; /* script */";
  edit(folder, "intents/security.yaml", /description: .*/, `description: '${markup}'`);
  const { page, count, done } = await open(folder);
  await page.click("[data-name=web]");
  assert.equal(await page.innerText(".description"), markup);
  assert.equal(await count("img"), 0);
  done();
});

test("with a base, old and new are drawn together", async () => {
  const folder = example();
  const git = (...words) => execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...words], { cwd: folder });
  for (const words of [["init", "-q"], ["add", "-A"], ["commit", "-qm", "base"]]) git(...words);
  edit(folder, "intents/security.yaml", "[firewall, ids]", "[fw-mil, ids]");
  edit(folder, "intents/transport.yaml", "optimize: delay", "qos: {max_delay: 1ms}");
  fs.rmSync(join(folder, "intents/tenants.yaml"));
  const { page, count, shoot, done } = await open(folder, "--base", "HEAD");
  assert.deepEqual(await page.locator("#filters button").allInnerTexts(), ["1 broken", "2 changed", "3 ok", "1 removed"]);
  await page.click("[data-name=web]");
  assert.ok((await count(".old")) === 1 && (await count(".hop")) > 3);
  assert.match(await page.innerText("#details"), /fw-mil at mil[^]*Was: zrh[^]*fw-fra at fra/);
  await shoot("base");
  await page.click("#filters .broken");
  await page.click(".intent");
  assert.match(await page.innerText(".reason"), /meets max_delay 1ms/);
  done();
});

test("1,000 routers with no locations are laid out, and 5,000 intents can be searched", async () => {
  const folder = example();
  const numbers = [...Array(1000).keys()];
  const links = numbers.flatMap((n) => [n % 40 < 39 && [n, n + 1], n < 960 && [n, n + 40]]).filter(Boolean);
  const topology = { nodes: numbers.map((n) => ({ name: `r${n}`, mpls: { index: n } })), links: links.map(([a, b]) => ({ a: { node: `r${a}` }, b: { node: `r${b}` } })) };
  const intents = [...Array(5000).keys()].map((n) => ({ name: `i${n}`, from: `r${n % 800}`, to: `r${(n % 800) + 123}` }));
  fs.rmSync(join(folder, "intents"), { recursive: true });
  fs.mkdirSync(join(folder, "intents"));
  for (const [path, value] of [["segue.yaml", {}], ["network/topology.yaml", topology], ["intents/all.yaml", { intents }]]) {
    fs.writeFileSync(join(folder, path), JSON.stringify(value));
  }
  const { page, count, shoot, done } = await open(folder);
  const lengths = await page.locator(".link").evaluateAll((paths) => paths.map((path) => path.getTotalLength()));
  assert.ok(Math.max(...lengths) < 4 * Math.min(...lengths), "the links of a grid are of about one length");
  assert.equal(await count(".intent"), 200);
  await shoot("grid");
  await page.fill("#search", "i4321");
  await page.click(".intent");
  assert.equal(await count(".hop"), 24, "every link of a square of three by three");
  done();
});
