// Whole words over either kind of model: one of words, or one of characters.
/** @import { Model, Ranked, State } from "../dist/index.js" */

/**
 * @typedef {object} Lexicon
 * @property {(run: string) => string[]} split Cuts a run of text with no spaces into words.
 * @property {(word: string) => boolean} knows
 * @property {(state: State, word: string) => [logprob: number, next: State]} advance
 * @property {(state: State) => State} pastSpace The state in which the next word starts.
 * @property {(state: State, prefix: string, count: number) => Ranked[]} complete The likeliest
 *   words that start so, each with its log10 probability.
 */

const PIECES = /[\p{L}\p{M}\p{N}_]+(?:'[\p{L}\p{M}\p{N}_]*)?|[^]/gu;
const MARKS = ["<unk>", "<s>", "</s>"];
// The best tokens include punctuation and marks, which are not worth suggesting.
const SPARE_CANDIDATES = 8;
const MOST_SEARCH_STEPS = 150;
const BRANCHES = 6;

/** @param {string} token */
export const isWord = (token) => /[\p{L}\p{N}]/u.test(token) && !MARKS.includes(token);

/** @param {Model} model */
export const lexiconOf = (model) =>
  model.tokens === "char" ? ofCharacters(model) : ofWords(model);

/**
 * @param {Model} model
 * @returns {Lexicon}
 */
function ofWords(model) {
  // A mark that someone types is only text.
  /** @param {string} word */
  const knows = (word) => model.vocab.id(word) >= MARKS.length;
  return {
    knows,
    // Some models keep punctuation on their words, and others split it off.
    split: (run) => (knows(run) ? [run] : (run.match(PIECES) ?? [])),
    advance: (state, word) => model.advance(state, word),
    pastSpace: (state) => state,
    complete: (state, prefix, count) =>
      model
        .top(state, count + SPARE_CANDIDATES, prefix)
        .filter(([word]) => isWord(word))
        .slice(0, count),
  };
}

/**
 * @param {Model} model
 * @returns {Lexicon}
 */
function ofCharacters(model) {
  /** @param {string} word */
  const charactersOf = (word) => [...(model.normalize ? word.normalize(model.normalize) : word)];

  /** @type {Lexicon["advance"]} */
  function advance(state, word) {
    const predictor = model.predictor();
    predictor.state = state;
    for (const character of charactersOf(word)) predictor.feed(character);
    return [predictor.logprob, predictor.state];
  }

  /** @type {Lexicon["complete"]} A best-first search, so words come out in their order. */
  function complete(state, prefix, count) {
    const [logprob, after] = advance(state, prefix);
    const paths = [{ word: prefix, logprob, state: after, hasEnded: false }];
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

  return {
    knows: (word) => charactersOf(word).every((character) => model.vocab.has(character)),
    split: (run) => run.match(PIECES) ?? [],
    advance,
    pastSpace: (state) => model.advance(state, " ")[1],
    complete,
  };
}
