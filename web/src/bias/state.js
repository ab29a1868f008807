/** @import * as api from "./api.js" */
import { wrongType } from "../checks.js";
import { QueryError } from "../errors.js";

export const STATE_BYTES = 96;

/**
 * A copy of an lms_bias_state. It lives outside the heap, so that the garbage collector can free it.
 * @implements {api.BiasState}
 */
export class BiasState {
  #owner;
  #bytes;

  /**
   * @param {api.Bias} owner
   * @param {Uint8Array} bytes All zeros are the start of a text.
   */
  constructor(owner, bytes = new Uint8Array(STATE_BYTES)) {
    this.#owner = owner;
    this.#bytes = bytes;
  }

  /**
   * A caller's state, once it is known to be this bias's.
   * @param {api.Bias} owner
   * @param {unknown} state
   */
  static bytesOf(owner, state) {
    if (!(state instanceof BiasState)) throw wrongType("a BiasState", state);
    if (state.#owner !== owner) throw new QueryError("this state belongs to another bias");
    return state.#bytes;
  }

  /** @type {api.BiasState["equals"]} */
  equals(other) {
    if (!(other instanceof BiasState) || other.#owner !== this.#owner) return false;
    return this.#bytes.every((byte, i) => byte === other.#bytes[i]);
  }
}
