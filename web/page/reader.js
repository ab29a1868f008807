/** @import { Model } from "../dist/index.js" */
import { complete, isWord } from "./completion.js";

/** @typedef {{ text: string, start: number, bits: number, isKnown: boolean }} ScoredWord */
/** @typedef {{ word: string, probability: number }} Suggestion */

const BITS_A_LOG10 = Math.log2(10);

/** Says what a model makes of a line. The model's own rules split it, and choose its capitals. */
export class Reader {
  #model;

  /** @param {Model} model */
  constructor(model) {
    this.#model = model;
    // The first search builds the model's tables, which no key should have to wait for.
    this.suggest("", 1);
  }

  /**
   * Each word of a line, with how much it surprises the model.
   * @param {string} line
   * @returns {ScoredWord[]}
   */
  score(line) {
    return this.#read(line).words;
  }

  /**
   * The likeliest words for the place at a line's end, and the part of that word already typed.
   * @param {string} line
   * @param {number} count
   * @returns {{ typed: string, suggestions: Suggestion[] }}
   */
  suggest(line, count) {
    const model = this.#model;
    const typed = line.slice(this.#openWordStart(line));
    const before = typed ? line.slice(0, -typed.length) : `${line} `;
    const { state, startsSentence } = this.#read(before);
    // A sentence's first word has a capital, whether or not that is its natural case.
    const prefixes = new Set([typed, startsSentence ? typed.toLowerCase() : typed]);
    const found = [...prefixes].flatMap((prefix) => complete(model, state, prefix, count));
    /** @type {Map<string, Suggestion>} */
    const suggestions = new Map();
    for (const [token, logprob] of found.sort((a, b) => b[1] - a[1])) {
      const word = this.#asWritten(token, typed, startsSentence);
      if (!suggestions.has(word)) suggestions.set(word, { word, probability: 10 ** logprob });
    }
    return { typed, suggestions: [...suggestions.values()].slice(0, count) };
  }

  /**
   * Where the word that is being typed starts, or else the line's end.
   * @param {string} line
   */
  #openWordStart(line) {
    // With a letter after it, "don'" is the start of one word.
    const last = this.#model.locate(`${line}x`).at(-1);
    return last && isWord(line.slice(last.start)) ? last.start : line.length;
  }

  /** @param {string} line */
  #read(line) {
    const model = this.#model;
    /** @type {ScoredWord[]} */
    const words = [];
    let state = model.start();
    let startsSentence = true;
    for (const { token, start, end, endsSentence } of model.locate(line)) {
      const [logprob, next] = model.advance(state, token);
      // A word may be several tokens, such as its characters.
      if (token !== "<space>" || model.tokens !== "char") {
        if (words.at(-1)?.start !== start) {
          words.push({ text: line.slice(start, end), start, bits: 0, isKnown: true });
        }
        const word = words[words.length - 1];
        word.bits -= logprob * BITS_A_LOG10;
        word.isKnown &&= model.vocab.id(token) > 0;
      }
      startsSentence = endsSentence;
      state = endsSentence ? model.start() : next;
    }
    if (model.tokens === "char" && !startsSentence) state = model.advance(state, " ")[1];
    return { words, state, startsSentence };
  }

  /**
   * A suggestion keeps the letters that were typed, as they were typed.
   * @param {string} token
   * @param {string} typed
   * @param {boolean} startsSentence
   */
  #asWritten(token, typed, startsSentence) {
    if (!typed) return startsSentence ? this.#model.textOf([token]) : token;
    const isAligned = this.#model.tokenize(typed).flat().join("").length === typed.length;
    return isAligned ? typed + token.slice(typed.length) : token;
  }
}
