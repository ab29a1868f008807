// The build with vector instructions, the plain one, and the choice between them.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { CTCDecoder, open } from "lmstore";
import { expected, fixture } from "./support.js";

const quiet = { onWarning() {} };
const PACKAGE = "node_modules/lmstore";
const [PLAIN, SIMD] = ["lmstore.wasm", "lmstore-simd.wasm"];
const builds = [PLAIN, SIMD].map((x) => new WebAssembly.Module(readFileSync(`${PACKAGE}/${x}`)));

test("only one build has vector instructions", () => {
  const hasVectors = (name) =>
    execFileSync("wasm-dis", [`${PACKAGE}/${name}`], { maxBuffer: 1 << 27 }).includes("v128");
  assert.deepEqual([PLAIN, SIMD].map(hasVectors), [false, true]);
});

test("both builds give the same transcripts, bit for bit", async () => {
  const recognisers = Object.values(expected.recognisers);
  assert.equal(new Set(recognisers.map(({ labels }) => labels.length % 4)).size, 4);
  for (const { model, labels, setup, hotwords, frames } of recognisers) {
    const probabilities = frames.flatMap((frame) => {
      const total = frame.reduce((sum, logit) => sum + Math.exp(logit), 0);
      return frame.map((logit) => Math.exp(logit) / total);
    });
    const forms = [frames, Float32Array.from(frames.flat()), Float32Array.from(probabilities)];
    const found = builds.map(async (wasm) => {
      const opened = await open(fixture(`${model}.lms`), { wasm });
      const decoder = new CTCDecoder(opened, labels, { ...setup, ...quiet });
      return forms.map((emissions) => decoder.decode(emissions, { hotwords, nbest: 3 }));
    });
    assert.deepEqual(await found[0], await found[1]);
  }
});

// A compiler that fails to unroll a loop can make it several times slower.
test("the SIMD build is the quicker with many labels", async () => {
  const labels = ["", ...Array.from({ length: 4095 }, (_, i) => String.fromCharCode(0x4e00 + i))];
  const frames = new Float32Array(100 * labels.length).map((_, i) => (i % 4097 ? i % 3 : 20));
  const least = [];
  for (const wasm of builds) {
    const decoder = new CTCDecoder(await open(fixture("chinese.lms"), { wasm }), labels, quiet);
    const times = Array.from({ length: 20 }, () => {
      const start = performance.now();
      decoder.decode(frames);
      return performance.now() - start;
    });
    least.push(Math.min(...times));
  }
  assert.ok(least[1] < least[0], `${least.join(" and ")} ms`);
});

for (const [situation, hasSimd, missing, wanted] of [
  ["an engine with SIMD", true, null, SIMD],
  ["an engine without it", false, null, PLAIN],
  ["a site that has only lmstore.wasm", true, SIMD, PLAIN],
]) {
  test(`${situation} loads ${wanted} alone`, async (context) => {
    // A copy of the package has not loaded anything yet.
    const folder = fixture(situation);
    cpSync(PACKAGE, folder, { recursive: true });
    context.after(() => rmSync(folder, { recursive: true }));
    if (missing) rmSync(`${folder}/${missing}`);
    if (!hasSimd) context.mock.method(WebAssembly, "validate", () => false);
    const { mock } = context.mock.method(WebAssembly, "compile");
    const copy = await import(pathToFileURL(`${folder}/index.js`));
    await copy.open(fixture("v1-fast.lms"));
    assert.equal(mock.callCount(), 1);
    assert.ok(readFileSync(`${folder}/${wanted}`).equals(Buffer.from(mock.calls[0].arguments[0])));
  });
}
