// Scores and next words, against the oracle on the golden files and against Python on hard text.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNear, expected, opened } from "./support.js";

for (const [name, { error, scores }] of Object.entries(expected.golden)) {
  test(`the golden file ${name} has the oracle's scores`, async () => {
    const model = await opened(name);
    for (const [line, score] of scores) assertNear(model.score(line), score, error);
  });
}

for (const [name, python] of Object.entries(expected.python)) {
  test(`${name} agrees with Python, bit for bit`, async () => {
    const model = await opened(name);
    assert.deepEqual([model.order, model.tokens], [python.order, python.tokens]);
    assert.deepEqual([...model.vocab], python.vocab);
    for (const [word, id, isKnown] of python.ids) {
      assert.deepEqual([word, model.vocab.id(word), model.vocab.has(word)], [word, id, isKnown]);
    }
    for (const [line, framing, score] of python.scores) {
      assert.deepEqual([line, framing, model.score(line, framing)], [line, framing, score]);
    }
    for (const [line, words] of python.words) assert.deepEqual(model.scoreWords(line), words);
    for (const [text, sentences, joined] of python.sentences) {
      // A table normalises only what can lead to a known word, and Python needs none but for prose.
      const shown = (tokens) => tokens.map((x) => (model.prose || model.vocab.has(x) ? x : "?"));
      assert.deepEqual([text, model.tokenize(text).map(shown)], [text, sentences.map(shown)]);
      assert.equal(model.textOf(sentences), joined);
    }
    for (const { text, logprobs, top, isStart } of python.positions) {
      const predictor = model.predictor();
      predictor.prime(text);
      assert.deepEqual([text, [...model.logprobs(predictor.state)]], [text, logprobs]);
      assert.equal(predictor.state.equals(model.start()), isStart);
      for (const prefix in top) assert.deepEqual(predictor.top(4, prefix), top[prefix]);
    }
  });
}

test("each token has its place in the text", async () => {
  const text = "😀 “Cafe\u0301”—it’s o\u00adk. Y";
  const found = (await opened("v3-prose")).locate(text);
  const places = found.map(
    ({ start, end, endsSentence }) => text.slice(start, end) + "|".repeat(endsSentence),
  );
  assert.deepEqual(places, ["😀", "“", "Cafe\u0301", "”", "—", "it’s", "o\u00adk", ".|", "Y"]);
});

test("every spelling leads back to its id, even one that is not UTF-8", async () => {
  const { vocab } = await opened("bytes");
  assert.ok(vocab.has("caf\udce9"));
  assert.deepEqual([...vocab.ids(vocab)], [...Array(vocab.size).keys()]);
});

test("a line that makes the memory grow scores as its sentences do", async () => {
  const model = await opened("v2-tiny");
  const [short, times] = ["the café opens </s> ", 100_000];
  const score = model.score(short);
  assertNear(model.score(short.repeat(times)), score * times, 1e-3);
  assert.deepEqual(model.scoreMany([short, short]), [score, score]);
});
