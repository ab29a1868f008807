// What the package's tests share. web/test runs them in a project that has only the tarball.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "lmstore";

export const fixture = (name) => join(process.env.FIXTURES, name);
export const bytesOf = (name) => readFileSync(fixture(`${name}.lms`));
export const opened = (name) => open(fixture(`${name}.lms`));
export const expected = JSON.parse(readFileSync(fixture("expected.json"), "utf8"));

export function assertNear(actual, wanted, error) {
  assert.ok(Math.abs(actual - wanted) <= error, `${actual} is not within ${error} of ${wanted}`);
}
