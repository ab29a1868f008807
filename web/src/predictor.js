/** @import { Engine } from "./engine.js" */
/** @import * as api from "./api.js" */
import { EOS } from "./engine.js";
import { State } from "./state.js";

/**
 * A position in a stream of tokens, and the score of the way there.
 * @implements {api.Predictor}
 */
export class Predictor {
  #engine;
  #state;

  /**
   * @param {api.Model} model
   * @param {Engine} engine
   * @param {api.State} state
   * @param {number} logprob
   */
  constructor(model, engine, state, logprob) {
    this.model = model;
    this.#engine = engine;
    this.#state = state;
    this.logprob = logprob;
  }

  get state() {
    return this.#state;
  }

  set state(state) {
    State.put(this.#engine, state);
    this.#state = state;
  }

  /** @param {api.Token} word */
  feed(word) {
    const [logprob, state] = this.model.advance(this.#state, word);
    this.#state = state;
    this.logprob += logprob;
    return logprob;
  }

  /** @param {api.Token} word */
  peek(word) {
    return this.model.advance(this.#state, word)[0];
  }

  /** @type {api.Predictor["top"]} */
  top(k, prefix) {
    return this.model.top(this.#state, k, prefix);
  }

  end() {
    const logprob = this.feed(EOS);
    this.#state = this.model.start();
    return logprob;
  }

  /** @param {api.Line} text */
  prime(text) {
    const engine = this.#engine;
    // An n-gram model forgets all at a sentence's end, so only the last line matters.
    const lines = typeof text === "string" ? text.split(/[\r\n]/) : [text];
    const encoded = engine.encode(lines[lines.length - 1], false, false);
    State.put(engine, lines.length > 1 ? this.model.start() : this.#state);
    engine.run(encoded);
    const { ids, count } = encoded;
    const hasEnded = count && engine.heap.uint32(ids + 4 * (count - 1)) === EOS;
    this.#state = hasEnded ? this.model.start() : new State(engine);
  }

  reset() {
    this.#state = this.model.start();
    this.logprob = 0;
  }

  fork() {
    return new Predictor(this.model, this.#engine, this.#state, this.logprob);
  }
}
