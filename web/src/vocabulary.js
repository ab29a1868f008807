/** @import { Engine } from "./engine.js" */
/** @import * as api from "./api.js" */

/**
 * A model's words and their ids.
 * @implements {api.Vocabulary}
 */
export class Vocabulary {
  #engine;

  /** @param {Engine} engine */
  constructor(engine) {
    this.#engine = engine;
    this.size = engine.size;
  }

  /** @param {string} word */
  has(word) {
    if (typeof word !== "string") return false;
    return this.id(word) !== 0 || this.#engine.rules.token(word) === "<unk>";
  }

  /** @param {string} word */
  id(word) {
    return this.#engine.find(word);
  }

  /** @param {Iterable<api.Token>} words */
  ids(words) {
    return this.#engine.idsOf(words);
  }

  /** @param {number} id */
  word(id) {
    return this.#engine.wordOf(this.#engine.checkedId(id));
  }

  *[Symbol.iterator]() {
    for (let id = 0; id < this.size; id++) yield this.word(id);
  }
}
