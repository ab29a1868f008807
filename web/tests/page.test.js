// The page in real Chromium, driven by its keyboard. What it should show is worked out in Node.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { open } from "../dist/index.js";
import { launch, serve } from "./browser.js";

const fixture = (name) => join(process.env.FIXTURES, name);
const model = await open(fixture("page.lms"));
const browser = await launch();
after(() => browser.close());

/** Open the page for a test, which fails if the page throws, or logs an error. */
async function visit(context, { routes, ...options } = {}) {
  const server = await serve(process.env.SITE, { routes });
  const page = await browser.newPage(options);
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  context.after(async () => {
    await page.close();
    server.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(server.url);
  if (!routes) await page.waitForSelector("#text:focus");
  return page;
}

const suggestions = (page) => page.locator("[role=option] span").allTextContents();
const text = (page) => page.inputValue("#text");
const focused = (page) => page.evaluate(() => document.activeElement.id);

function best(words, prefix, count) {
  const predictor = model.predictor();
  predictor.prime(words);
  const found = predictor.top(99, prefix).map(([word]) => word);
  return found.filter((word) => !["<unk>", "</s>", ".", ","].includes(word)).slice(0, count);
}

test("Tab accepts the model's best word, and the keys saved are counted", async (context) => {
  const page = await visit(context);
  await page.keyboard.type("The f");
  assert.deepEqual(await suggestions(page), best("the", "f", 5));
  assert.equal(await page.getAttribute("[data-ghost]", "data-ghost"), "erry");
  await page.keyboard.press("Tab");
  assert.equal(await text(page), "The ferry ");
  assert.match(await page.innerText(".figures"), /Keys saved\s+4 of 10, or 40%/);
  const next = best("the ferry", "", 5);
  assert.deepEqual(await suggestions(page), next);
  for (const key of ["ArrowDown", "ArrowDown", "ArrowUp", "Tab"]) await page.keyboard.press(key);
  assert.equal(await text(page), `The ferry ${next[1]} `);
  await page.keyboard.type(".");
  assert.equal(await text(page), `The ferry ${next[1]}.`);
  await page.keyboard.press("Control+z");
  assert.equal(await text(page), `The ferry ${next[1]} `);
});

test("sentences and capitals are the model's own", async (context) => {
  const page = await visit(context);
  await page.keyboard.type("So Mr. ");
  assert.equal((await suggestions(page))[0], "Pilot");
  await page.keyboard.type("Pilot waits, and ");
  assert.equal((await suggestions(page))[0], "I");
  await page.keyboard.type("I wait in L");
  assert.deepEqual(await suggestions(page), ["London"]);
  await page.keyboard.type("ondon. ");
  assert.ok((await suggestions(page)).includes("The"));
  await page.keyboard.type("Fer");
  assert.equal((await suggestions(page))[0], "Ferry");
});

test("a word is completed in the middle of the text", async (context) => {
  const page = await visit(context);
  await page.keyboard.type("fog\nthe fe waits\nthe oven");
  for (let i = 0; i < " waits\nthe oven".length; i++) await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("Tab");
  assert.equal(await text(page), "fog\nthe ferry waits\nthe oven");
  const rows = await page.locator("#shading > div").allTextContents();
  assert.equal(rows.join("\n"), await text(page));
});

test("each word is shaded by its surprise", async (context) => {
  const page = await visit(context);
  const line = "the ferry leaves the oven zebra";
  await page.keyboard.type(`${line} `);
  const shades = await page.$$eval(".word", (spans) =>
    spans.map((span) => Number(getComputedStyle(span).backgroundColor.match(/([\d.]+)\)/)[1])),
  );
  const scores = model.scoreWords(line, { eos: false }).map(([, logprob]) => logprob);
  const known = [0, 1, 2, 3, 4].sort((a, b) => scores[b] - scores[a]).map((i) => shades[i]);
  assert.deepEqual(
    known,
    known.toSorted((a, b) => a - b),
  );
  assert.ok(known[0] < known.at(-1) && known.at(-1) < shades[5]);
  assert.deepEqual(await page.locator(".unknown").allTextContents(), ["zebra"]);
  const bits = -scores.reduce((a, b) => a + b) * Math.log2(10);
  assert.equal(await page.textContent("#surprise"), (bits / scores.length).toFixed(1));
  await page.keyboard.type("fer");
  assert.deepEqual(await page.locator(".unfinished").allTextContents(), ["fer"]);
});

test("the keyboard is never trapped, and reaches the file button", async (context) => {
  const page = await visit(context);
  // The browser takes a moment to start reporting these.
  const chooser = page.waitForEvent("filechooser");
  await page.keyboard.type("the ");
  for (const key of ["Escape", "Tab", "Tab", "Tab"]) await page.keyboard.press(key);
  assert.deepEqual([await focused(page), await text(page)], ["choose", "the "]);
  await page.keyboard.press("Enter");
  await (await chooser).setFiles(fixture("char-lower.lms"));
  await page.waitForSelector("#model-facts:has-text('characters')");
  await page.keyboard.type("fe");
  await page.keyboard.press("Tab");
  assert.equal(await text(page), "the ferry ");
});

test("typed text, a model's words and a file's name stay text", async (context) => {
  const page = await visit(context);
  const markup = "<img src=x onerror=alert(1)> &amp; </div> <s>";
  const buffer = readFileSync(fixture("markup.lms"));
  await page.setInputFiles("#file", { name: "<i>a.lms", mimeType: "text/plain", buffer });
  await page.waitForSelector("#model-name:text-is('<i>a.lms')");
  await page.keyboard.type(`${markup} waits, and `);
  assert.ok((await suggestions(page)).includes("<b>bold</b>"));
  assert.equal(await page.textContent("#shading"), `${markup} waits, and `);
  assert.equal(await page.locator("main img, main s, #suggestions b, #model-name i").count(), 0);
});

test("a dropped model is used, a bad one is explained, and nothing is sent", async (context) => {
  const page = await visit(context);
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  const drop = async (name) => {
    const dataTransfer = await page.evaluateHandle(
      ([bytes, name]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], name));
        return transfer;
      },
      [[...readFileSync(fixture(name))], name],
    );
    await page.dispatchEvent("h1", "dragenter", { dataTransfer });
    assert.ok(await page.isVisible("#drop"));
    await page.dispatchEvent("h1", "drop", { dataTransfer });
    assert.ok(await page.isHidden("#drop"));
  };
  await drop("bytes.lms");
  await page.waitForSelector("#model-name:text-is('bytes.lms')");
  await drop("v2-tiny-recipe.lms");
  assert.match(await page.textContent("#error:visible"), /v2-tiny-recipe.lms.* made from a recipe/);
  await page.keyboard.type("w2999");
  assert.deepEqual(await suggestions(page), ["w2999"]);
  assert.deepEqual(requests, []);
});

test("the download shows its progress", async (context) => {
  const bytes = readFileSync(fixture("page.lms"));
  let finish;
  const sendHalf = (response) => {
    response.writeHead(200, {
      "content-length": bytes.length,
      "content-type": "application/x-lms",
    });
    response.write(bytes.subarray(0, bytes.length / 2));
    finish = () => response.end(bytes.subarray(bytes.length / 2));
  };
  const page = await visit(context, { routes: { "/model.lms": sendHalf } });
  await page.waitForSelector("progress[value='0.5']");
  assert.match(await page.textContent("#progress-text"), /\d+ kB of \d+ kB/);
  assert.ok(await page.isDisabled("#text"));
  finish();
  await page.waitForSelector("#text:focus");
  assert.ok(await page.isHidden("#loading"));
});

test("on a phone, a tap accepts a word, and long text keeps its shades", async (context) => {
  const viewport = { width: 320, height: 640 };
  const page = await visit(context, { viewport, hasTouch: true, isMobile: true });
  await page.keyboard.type("the ");
  const words = best("the", "", 3);
  assert.deepEqual(await suggestions(page), words);
  await page.tap("#suggestion-2");
  assert.deepEqual([await text(page), await focused(page)], [`the ${words[2]} `, "text"]);
  await page.keyboard.insertText(`${"x".repeat(90)} ${"the ferry waits, and   ".repeat(40)}`);
  for (const key of ["Enter", "Enter"]) await page.keyboard.press(key);
  const layout = await page.evaluate(() => {
    const [input, sheet] = ["text", "sheet"].map((id) => document.getElementById(id));
    return {
      width: document.documentElement.scrollWidth,
      hiddenText: input.scrollHeight - input.clientHeight,
      showsCaret: sheet.scrollHeight - sheet.clientHeight - sheet.scrollTop < 20,
    };
  });
  assert.deepEqual(layout, { width: viewport.width, hiddenText: 0, showsCaret: true });
});

test("the page fetches one build of the runtime", async (context) => {
  const page = await visit(context);
  const urls = await page.evaluate(() => performance.getEntries().map(({ name }) => name));
  assert.deepEqual(urls.join(" ").match(/[\w-]+\.wasm/g), ["lmstore-simd.wasm"]);
});

test("the package runs in a worker", async (context) => {
  const script = `import { open } from "/dist/index.js";
    postMessage((await open("model.lms")).score("The ferry waits"));`;
  const worker = (response) => response.setHeader("content-type", "text/javascript").end(script);
  const page = await visit(context, { routes: { "/worker.js": worker } });
  const score = await page.evaluate(
    () =>
      new Promise((resolve, reject) => {
        const worker = new Worker("worker.js", { type: "module" });
        worker.onmessage = ({ data }) => resolve(data);
        worker.onerror = ({ message }) => reject(new Error(message));
      }),
  );
  assert.equal(score, model.score("the ferry waits"));
});
