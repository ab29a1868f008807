// Usage: node web_top.mjs SITE SENTENCES.json. Type the sentences in Chromium, asking the site's
// model for three suggestions before each of a word's first letters. Print the times, in seconds.
import { readFileSync } from "node:fs";
import { launch, serve } from "../../../web/tests/browser.js";

// An isolated page has a clock of 5 microseconds, and any other of 100.
const headers = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-embedder-policy": "require-corp",
};

async function timeSuggestions(sentences) {
  const { open } = await import("/dist/index.js");
  const predictor = (await open("model.lms")).predictor();
  const times = [];
  for (const words of sentences) {
    for (const word of words) {
      for (let typed = 0; typed <= Math.min(word.length, 3); typed++) {
        const started = performance.now();
        predictor.top(3, word.slice(0, typed));
        times.push((performance.now() - started) / 1000);
      }
      predictor.feed(word);
    }
    predictor.end();
  }
  return times;
}

const server = await serve(process.argv[2], { headers });
const browser = await launch();
try {
  const page = await browser.newPage();
  await page.goto(server.url);
  await page.waitForSelector("#text:enabled");
  const sentences = JSON.parse(readFileSync(process.argv[3], "utf8"));
  console.log(JSON.stringify(await page.evaluate(timeSuggestions, sentences)));
} finally {
  await browser.close();
  server.close();
}
