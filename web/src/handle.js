/** @import { Engine } from "./engine.js" */
import { QueryError } from "./errors.js";

/** @type {FinalizationRegistry<Handle>} */
const forgotten = new FinalizationRegistry((handle) => handle.release());

/** Something in a model's heap that is freed when its last user lets go, before what it needs. */
export class Handle {
  #users = 1;
  #free;

  /**
   * @param {Engine} engine
   * @param {number} address
   * @param {"lms_ctc_close" | "lms_hotwords_close" | "lms_ctc_stop"} call What frees it.
   * @param {Handle[]} needs What must outlive it.
   */
  constructor(engine, address, call, needs = []) {
    this.address = address;
    for (const needed of needs) needed.#users++;
    this.#free = () => {
      if (!engine.closed) engine.heap.calls[call](address);
      for (const needed of needs) needed.release();
    };
  }

  release() {
    if (--this.#users === 0) this.#free();
  }
}

/** Keeps a handle for an object, until that is closed or the garbage collector takes it. */
export class Holder {
  /** @type {Handle | null} */
  #handle;
  #owner;

  /**
   * @param {Handle} handle
   * @param {string} owner What to call the object in a message.
   */
  constructor(handle, owner) {
    this.#handle = handle;
    this.#owner = owner;
    forgotten.register(this, handle, this);
  }

  get handle() {
    if (!this.#handle) throw new QueryError(`the ${this.#owner} is closed`);
    return this.#handle;
  }

  close() {
    forgotten.unregister(this);
    this.#handle?.release();
    this.#handle = null;
  }
}
