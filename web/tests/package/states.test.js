// States and predictors, and what a wrong query is told.
import assert from "node:assert/strict";
import { test } from "node:test";
import { QueryError } from "lmstore";
import { assertNear, opened } from "./support.js";

const WORDS = ["the", "ferry", "leaves", "the", "zebra"];

for (const name of ["v1-fast", "v1-compact", "v2-tiny", "nfc"]) {
  test(`feeding words to ${name} adds up to the line's score`, async () => {
    const model = await opened(name);
    const predictor = model.predictor();
    let state = model.start();
    for (const word of WORDS) {
      const [logprob, next] = model.advance(state, model.vocab.id(word));
      assert.deepEqual([predictor.peek(word), predictor.feed(word)], [logprob, logprob]);
      state = next;
    }
    assert.ok(predictor.state.equals(state));
    assert.equal(predictor.end(), model.end(state)[0]);
    assert.equal(predictor.logprob, model.score(WORDS.join(" ")));
    assert.ok(predictor.state.equals(model.start()));
  });
}

test("a fork goes its own way, and reset starts again", async () => {
  const model = await opened("v1-fast");
  const predictor = model.predictor({ bos: false });
  const first = predictor.feed("the");
  const branch = predictor.fork();
  branch.feed("ferry");
  assert.equal(predictor.logprob, first);
  assert.equal(branch.logprob, model.score("the ferry", { bos: false, eos: false }));
  assert.ok(!branch.state.equals(predictor.state));
  predictor.state = branch.state;
  assert.deepEqual(predictor.top(), branch.top());
  branch.reset();
  assert.deepEqual([branch.logprob, branch.top()], [0, model.top(model.start())]);
});

test("states that forget their differences are equal, and hash alike", async () => {
  const model = await opened("v2-tiny");
  const [a, b, c] = ["fog zebra the", "baker zebra the", "ferry leaves the"].map((text) => {
    const predictor = model.predictor();
    predictor.prime(text);
    return predictor.state;
  });
  assert.deepEqual([a.equals(b), a.hash() === b.hash()], [true, true]);
  assert.deepEqual([a.equals(c), a.hash() === c.hash()], [false, false]);
});

test("the distribution sums to 1, and picks columns by word or id", async () => {
  const model = await opened("bytes");
  const state = model.advance(model.start(), "the")[1];
  const all = model.logprobs(state);
  const total = all.reduce((sum, logprob, id) => sum + (id === 1 ? 0 : 10 ** logprob), 0);
  assertNear(total, 1, 1e-4);
  for (const ids of [["ferry", 7, "zebra"], [...all.keys()].reverse()]) {
    const out = new Float32Array(ids.length);
    assert.equal(model.logprobs(state, { ids, out }), out);
    model.vocab.ids(ids).forEach((id, i) => assertNear(out[i], all[id], 1e-6));
  }
  assert.equal(model.top(state, Infinity).length, model.vocab.size - 1);
  assert.deepEqual(model.top(state, 0), []);
});

test("a wrong query names its cause", async () => {
  const [model, other] = [await opened("v1-fast"), await opened("v2-tiny")];
  const state = model.start();
  for (const [query, name, message] of [
    [() => model.advance(other.start(), "the"), "QueryError", /another model/],
    [() => (model.predictor().state = other.start()), "QueryError", /another model/],
    [() => model.advance(state, model.vocab.size), "QueryError", /no word has the id/],
    [() => model.score([1.5]), "QueryError", /no word has the id 1.5/],
    [() => model.vocab.word(-1), "QueryError", /no word has the id -1/],
    [() => model.top(state, -1), "QueryError", /cannot list -1 words/],
    [() => model.predictor().top("th"), "QueryError", /cannot list th words/],
    [() => model.logprobs(state, { out: new Float32Array(2) }), "QueryError", /out must be/],
    [() => model.advance({}, "the"), "TypeError", /expected a State, not Object/],
    [() => model.advance(state), "TypeError", /a word or its id, not undefined/],
    [() => model.score(null), "TypeError", /text or a list of tokens, not null/],
    [() => model.score("the", false), "TypeError", /bos: false/],
    [() => model.scoreMany("the ferry"), "TypeError", /a list of lines/],
  ]) {
    assert.throws(query, { name, message });
  }
});

test("a closed model refuses every query, and leaves other models alone", async () => {
  const [model, other] = [await opened("v1-fast"), await opened("v1-fast")];
  const [predictor, score] = [model.predictor(), model.score("the")];
  model.close();
  model.close();
  assert.ok(model.closed);
  for (const query of [() => model.score(""), () => predictor.top(), () => model.vocab.id("a")]) {
    assert.throws(query, new QueryError("the model is closed"));
  }
  assert.equal(other.score("the"), score);
});
