/** @import { Doubts } from "./doubts.js" */
/** @import { Engine } from "../engine.js" */
/** @import { Handle } from "../handle.js" */
/** @import * as api from "../api.js" */
import { asFrames, firstFault } from "./frames.js";
import { readWords, Transcript, TRANSCRIPT_BYTES } from "./transcript.js";
import { Holder } from "../handle.js";
import { State } from "../state.js";

const FLOAT32 = 1;
const FLOAT64 = 2;

/**
 * A CTC search that is under way.
 * @implements {api.CTCStream}
 */
export class CTCStream {
  #engine;
  #holder;
  #width;
  #doubts;
  #remembers;

  /**
   * @param {Engine} engine
   * @param {Handle} handle Of the lms_ctc_stream.
   * @param {number} width The number of labels.
   * @param {Doubts} doubts Those of its decoder.
   * @param {boolean} remembers Whether an utterance goes on from the last one's rare words.
   */
  constructor(engine, handle, width, doubts, remembers) {
    this.#engine = engine;
    this.#holder = new Holder(handle, "stream");
    this.#width = width;
    this.#doubts = doubts;
    this.#remembers = remembers;
  }

  /** @param {api.Emissions} chunk */
  push(chunk) {
    const { heap } = this.#engine;
    const { address } = this.#holder.handle;
    const frames = asFrames(chunk, this.#width);
    const room = heap.work(frames.byteLength);
    heap.bytes.set(new Uint8Array(frames.buffer, frames.byteOffset, frames.byteLength), room);
    const precision = frames instanceof Float32Array ? FLOAT32 : FLOAT64;
    const count = frames.length / this.#width;
    if (heap.failed(heap.calls.lms_ctc_push(address, room, count, precision, heap.result))) {
      throw firstFault(frames, this.#width);
    }
    return readWords(heap, heap.result);
  }

  get partial() {
    const { heap } = this.#engine;
    heap.failed(heap.calls.lms_ctc_guess(this.#holder.handle.address, heap.result));
    return new Transcript(heap, heap.result, [], null);
  }

  /** @param {api.Emissions} chunk */
  finish(chunk = []) {
    return this.endings(chunk)[0];
  }

  /**
   * End the utterance with these frames, and list every text that the search was asked for.
   * @param {api.Emissions} chunk
   */
  endings(chunk) {
    const settled = this.push(chunk);
    const { heap } = this.#engine;
    const { address } = this.#holder.handle;
    heap.failed(heap.calls.lms_ctc_finish(address, heap.result, heap.result + 4));
    const [first, length] = [heap.uint32(heap.result), heap.uint32(heap.result + 4)];
    const start = heap.calls.lms_ctc_heard(address, heap.result) >>> 0;
    const heard = heap.bytes.slice(start, start + heap.uint32(heap.result));
    const found = Array.from({ length }, (_, i) => {
      heap.calls.lms_ctc_state_after(address, i, heap.state);
      const state = new State(this.#engine, heard);
      return new Transcript(heap, first + TRANSCRIPT_BYTES * i, settled, state);
    });
    if (this.#remembers) this.recall(/** @type {State} */ (found[0].state));
    // This comes last, as it may run the caller's code.
    this.#doubts.review(heap, address);
    return found;
  }

  /**
   * Let the next utterance go on from the rare words that led to a state.
   * @param {State} state
   */
  recall(state) {
    const heard = State.heardBefore(state);
    if (!heard?.length) return;
    const { heap } = this.#engine;
    const room = heap.work(heard.length);
    heap.bytes.set(heard, room);
    heap.failed(heap.calls.lms_ctc_recall(this.#holder.handle.address, room, heard.length));
  }

  close() {
    this.#holder.close();
  }
}
