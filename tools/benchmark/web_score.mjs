// Usage: node web_score.mjs MODEL LINES.json. For each line on stdin, score all the lines, and
// print the sum of their scores. The caller holds the clock, so that Python can take turns with it.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { open } from "../../web/dist/index.js";

const model = await open(process.argv[2]);
const lines = JSON.parse(readFileSync(process.argv[3], "utf8"));
createInterface(process.stdin).on("line", () => {
  console.log(lines.reduce((sum, line) => sum + model.score(line), 0));
});
