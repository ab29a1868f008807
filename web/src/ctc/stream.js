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
  #separator;

  /**
   * @param {Engine} engine
   * @param {Handle} handle Of the lms_ctc_stream.
   * @param {number} width The number of labels.
   * @param {string} separator What stands between words in a text.
   */
  constructor(engine, handle, width, separator) {
    this.#engine = engine;
    this.#holder = new Holder(handle, "stream");
    this.#width = width;
    this.#separator = separator;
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
    return new Transcript(heap, heap.result, [], this.#separator, null);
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
    return Array.from({ length: heap.uint32(heap.result + 4) }, (_, i) => {
      heap.calls.lms_ctc_state_after(address, i, heap.state);
      const state = new State(this.#engine);
      const ending = heap.uint32(heap.result) + TRANSCRIPT_BYTES * i;
      return new Transcript(heap, ending, settled, this.#separator, state);
    });
  }

  close() {
    this.#holder.close();
  }
}
