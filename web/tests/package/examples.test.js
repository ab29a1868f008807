// The manual's JavaScript blocks, which examples.py has written out, run against the tarball.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { test } from "node:test";

const programs = readdirSync("examples").filter((name) => name.endsWith(".js"));

test("the manual has examples", () => assert.ok(programs.length > 0));

for (const name of programs) {
  test(`the example at ${name} runs`, () => {
    const options = { cwd: "examples", encoding: "utf8", timeout: 60_000 };
    const { status, stderr } = spawnSync(process.execPath, [name], options);
    assert.equal(status, 0, stderr);
  });
}
