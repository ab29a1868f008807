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

/** A transcript against Python's, whose logarithms may differ in their last digits. */
export function assertSame(actual, python) {
  for (const field of ["text", "words", "spans"]) assert.deepEqual(actual[field], python[field]);
  assertNear(actual.score, python.score, 1e-3);
  assertNear(actual.logprob, python.logprob, 1e-3);
  python.confidences.forEach((value, i) => assertNear(actual.confidences[i], value, 1e-4));
}
