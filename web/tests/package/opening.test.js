// Every kind of source, and every kind of file that cannot be served.
import assert from "node:assert/strict";
import { readFileSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { LmstoreError, ModelFileError, open } from "lmstore";
import { bytesOf, expected, fixture, opened } from "./support.js";

const bytes = bytesOf("v1-fast");
const [line, , score] = expected.python["v1-fast"].scores[0];
const installed = (name) => readFileSync(`node_modules/lmstore/${name}`);

const ROUTES = {
  "/plain": (response) => response.writeHead(200, { "content-length": bytes.length }).end(bytes),
  "/gzip": (response) => response.setHeader("content-encoding", "gzip").end(gzipSync(bytes)),
  "/missing": (response) => response.writeHead(404).end(),
  "/page": (response) => response.end("<!DOCTYPE html><title>Welcome</title>"),
  "/stalled": (response) => response.write(bytes.subarray(0, 999)),
  "/dropped": (response) => response.write(bytes.subarray(0, 999), () => response.destroy()),
};
const server = createServer((request, response) => ROUTES[request.url](response));
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const site = `http://127.0.0.1:${server.address().port}`;
after(() => server.close().closeAllConnections());

test("the package has no dependency, and a page's download fits in 92 kB", () => {
  assert.equal(JSON.parse(installed("package.json")).dependencies, undefined);
  for (const wasm of ["lmstore.wasm", "lmstore-simd.wasm"]) {
    const sizes = ["index.js", wasm].map((name) => gzipSync(installed(name)).length);
    assert.ok(sizes[0] + sizes[1] <= 92_000, `${sizes.join(" + ")} bytes`);
  }
});

test("every kind of source gives the same model", async () => {
  const path = fixture("v1-fast.lms");
  const shifted = Buffer.concat([Buffer.alloc(3), bytes, Buffer.alloc(5)]).subarray(3, -5);
  for (const source of [
    ...[path, pathToFileURL(path), pathToFileURL(path).href],
    ...[shifted, new Uint8Array(bytes).buffer, new Blob([bytes]), new Response(bytes)],
    ...[`${site}/plain`, new URL("/gzip", site)],
  ]) {
    assert.equal((await open(source)).score(line), score);
  }
});

test("the wasm may be given as bytes or as a module", async () => {
  for (const wasm of [
    installed("lmstore.wasm"),
    new WebAssembly.Module(installed("lmstore.wasm")),
  ]) {
    assert.equal((await open(bytes, { wasm })).score(line), score);
  }
  await assert.rejects(open(bytes, { wasm: `${site}/page` }), /cannot load lmstore.wasm; serve it/);
});

test("progress has a total only if the source knows it", async () => {
  for (const [route, total] of Object.entries({ plain: bytes.length, gzip: undefined })) {
    const reports = [];
    await open(`${site}/${route}`, { onProgress: (...report) => reports.push(report) });
    assert.deepEqual(reports.at(-1), [bytes.length, total]);
  }
});

test("a signal stops a download", async () => {
  const stopper = new AbortController();
  const options = { signal: stopper.signal, onProgress: () => stopper.abort() };
  await assert.rejects(open(`${site}/stalled`, options), { name: "AbortError" });
});

test("a source that cannot be served names its cause", async () => {
  const kenlm = Buffer.from(
    "mmap lm http://kheafield.com/code format version 5\n".padEnd(9000, "\0"),
  );
  for (const [source, name, message] of [
    [fixture("absent.lms"), "FileError", /cannot read .*absent.lms: ENOENT/],
    [fixture(""), "FileError", /EISDIR/],
    [`${site}/missing`, "FileError", /missing: the server answered 404/],
    [`${site}/dropped`, "FileError", /cannot read .*dropped/],
    [`${site}/page`, "ModelFileError", /it is a web page/],
    [fixture("v1-recipe.lms"), "ModelFileError", /v1-recipe.lms: .*recipe, which this build/],
    [fixture("v2-tiny-recipe.lms"), "ModelFileError", /recipe/],
    [fixture("model.arpa"), "ModelFileError", /ARPA file; convert it/],
    [kenlm, "ModelFileError", /KenLM binary; convert it/],
    [new Uint8Array(), "ModelFileError", /not an lmstore model|truncated/],
    [bytes.subarray(0, bytes.length / 2), "ModelFileError", /truncated/],
    [42, "TypeError", /expected bytes.* not Number/],
  ]) {
    await assert.rejects(open(source), { name, message });
  }
  assert.ok(ModelFileError.prototype instanceof LmstoreError);
});

test("a model that is too large is refused before it is read", async () => {
  const path = fixture("sparse.lms");
  writeFileSync(path, bytes);
  truncateSync(path, 5e9);
  const onProgress = () => assert.fail("it was read");
  await assert.rejects(open(path, { onProgress }), {
    name: "MemoryError",
    message: /sparse.lms is too large.* 5000 MB/,
  });
});

for (const name of ["v1-fast", "v1-compact", "v2-tiny"]) {
  test(`a changed byte in ${name} is refused, or changes no score`, async () => {
    const lines = expected.golden[name].scores.map(([text]) => text);
    const scores = (await opened(name)).scoreMany(lines);
    const whole = bytesOf(name);
    const places = [...whole.keys()].filter((at) => whole[at]).filter((_, i) => i % 23 === 0);
    let foundByChecksum = 0;
    for (const at of places) {
      const damaged = whole.with(at, whole[at] ^ 0x10);
      const refusal = await open(damaged).then(
        (model) => assert.deepEqual(model.scoreMany(lines), scores),
        (error) => error,
      );
      if (!refusal) continue;
      assert.ok(refusal instanceof ModelFileError, refusal.stack);
      const unchecked = await open(damaged, { verify: false }).catch(() => null);
      if (!unchecked) continue;
      foundByChecksum++;
      assert.match(refusal.message, /damaged.*fails its checksum/);
      assert.equal(unchecked.scoreMany(lines).length, lines.length);
      assert.ok(unchecked.predictor().top(3, "t").length <= 3);
    }
    assert.ok(foundByChecksum > 10);
  });
}
