/** @import { Model, State } from "../dist/index.js" */
import { isWord, lexiconOf } from "./lexicon.js";

/** @typedef {{ text: string, start: number, bits: number, isKnown: boolean }} ScoredWord */
/** @typedef {{ word: string, probability: number }} Suggestion */

const BITS_A_LOG10 = Math.log2(10);
const LIKELY = Math.log10(0.5);

/** Reads prose as people type it, with capitals and punctuation, and says what a model makes of it. */
export class Reader {
  #model;
  #lexicon;

  /** @param {Model} model */
  constructor(model) {
    this.#model = model;
    this.#lexicon = lexiconOf(model);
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
    const last = this.#read(line).words.at(-1);
    const isOpen = last && isWord(last.text) && last.start + last.text.length === line.length;
    const typed = isOpen ? line.slice(last.start) : "";
    const before = line.slice(0, line.length - typed.length);
    const { state, startsSentence } = this.#read(typed ? before : `${before} `);
    const suggestions = this.#lexicon
      .complete(state, plain(typed), count)
      .map(([word, logprob]) => ({
        word: this.#asWritten(word, typed, startsSentence),
        probability: 10 ** logprob,
      }));
    return { typed, suggestions };
  }

  /** @param {string} line */
  #read(line) {
    const [model, lexicon] = [this.#model, this.#lexicon];
    /** @type {ScoredWord[]} */
    const words = [];
    let state = model.start();
    let startsSentence = true;
    for (const { 0: run, index } of plain(line).matchAll(/\S+/g)) {
      let start = index;
      for (const text of lexicon.split(run)) {
        const [logprob, next] = lexicon.advance(state, text);
        words.push({ text, start, bits: -logprob * BITS_A_LOG10, isKnown: lexicon.knows(text) });
        start += text.length;
        state = next;
      }
      startsSentence = this.#endsSentence(run, state);
      if (startsSentence) state = model.start();
      else if (start < line.length) state = lexicon.pastSpace(state);
    }
    return { words, state, startsSentence };
  }

  /**
   * The model knows that "Mr." ends none, if it knows full stops at all.
   * @param {string} run
   * @param {State} state
   */
  #endsSentence(run, state) {
    const stop = run.match(/[.?!。]$/)?.[0];
    return Boolean(stop && (!this.#lexicon.knows(stop) || this.#model.end(state)[0] > LIKELY));
  }

  /**
   * Give back the capitals that a lower-case model lacks.
   * @param {string} word
   * @param {string} typed
   * @param {boolean} startsSentence
   */
  #asWritten(word, typed, startsSentence) {
    if (!this.#model.lowercase) return word;
    if (typed) {
      return word.startsWith(plain(typed).toLowerCase()) ? typed + word.slice(typed.length) : word;
    }
    return startsSentence ? word.replace(/^./u, (first) => first.toUpperCase()) : word;
  }
}

/**
 * Phones type a curly apostrophe, and most corpora have the straight one.
 * @param {string} text
 */
const plain = (text) => text.replaceAll("’", "'");
