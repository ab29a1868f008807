// Usage: node web_score.mjs PACKAGE MODEL LINES.json. For each line on stdin, score all the lines,
// and print the sum of their scores. The caller holds the clock, so that others can take turns.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const [folder, path, linesPath] = process.argv.slice(2);
const { open } = await import(pathToFileURL(`${folder}/index.js`));
const model = await open(path);
const lines = JSON.parse(readFileSync(linesPath, "utf8"));
createInterface(process.stdin).on("line", () => {
  console.log(lines.reduce((sum, line) => sum + model.score(line), 0));
});
