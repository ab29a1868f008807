// Complete a word over either kind of model: one of words, or one of characters.
/** @import { Model, Ranked, State } from "../dist/index.js" */

const MARKS = ["<unk>", "<s>", "</s>"];
// The best tokens include punctuation and marks, which are not worth suggesting.
const SPARE_CANDIDATES = 8;
const MOST_SEARCH_STEPS = 150;
const BRANCHES = 6;

/** @param {string} token */
export const isWord = (token) => /[\p{L}\p{N}]/u.test(token) && !MARKS.includes(token);

/**
 * The likeliest words that start with `prefix`, each with its log10 probability.
 * @param {Model} model
 * @param {State} state
 * @param {string} prefix
 * @param {number} count
 * @returns {Ranked[]}
 */
export function complete(model, state, prefix, count) {
  if (model.tokens === "char") return spellOut(model, state, prefix, count);
  const best = model.top(state, count + SPARE_CANDIDATES, prefix);
  return best.filter(([word]) => isWord(word)).slice(0, count);
}

/** @type {typeof complete} A best-first search, so words come out in their order. */
function spellOut(model, state, prefix, count) {
  const predictor = model.predictor();
  predictor.state = state;
  for (const token of model.tokenize(prefix).flat()) predictor.feed(token);
  const paths = [
    { word: prefix, logprob: predictor.logprob, state: predictor.state, hasEnded: false },
  ];
  /** @type {Map<string, number>} */
  const found = new Map();
  for (let step = 0; step < MOST_SEARCH_STEPS && found.size < count; step++) {
    const path = paths.sort((a, b) => a.logprob - b.logprob).pop();
    if (!path) break;
    if (path.hasEnded) {
      if (isWord(path.word) && !found.has(path.word)) found.set(path.word, path.logprob);
      continue;
    }
    for (const [token, logprob] of model.top(path.state, BRANCHES)) {
      const hasEnded = !/^[\p{L}\p{M}\p{N}']$/u.test(token);
      paths.push({
        word: hasEnded ? path.word : path.word + token,
        logprob: path.logprob + logprob,
        state: model.advance(path.state, token)[1],
        hasEnded,
      });
    }
  }
  return [...found];
}
