/** @import { Heap } from "../heap.js" */

const TALLY_BYTES = 48;

/** Tells the user why the runtime thinks that a model may do harm, once for each reason. */
export class Doubts {
  // The lms_ctc_tally of all a decoder's searches. It lives outside the heap, and needs no freeing.
  #tally = new Uint8Array(TALLY_BYTES);
  #told = new Set();
  #unitName;
  #warn;

  /**
   * @param {string} unitName What the model's tokens are taken for.
   * @param {(message: string) => void} warn
   */
  constructor(unitName, warn) {
    this.#unitName = unitName;
    this.#warn = warn;
  }

  /** @param {string | null} doubt */
  tell(doubt) {
    if (!doubt || this.#told.has(doubt)) return;
    this.#told.add(doubt);
    const advice = "if they are not, say what they are with unit";
    this.#warn(`${doubt}. Its tokens are read as ${this.#unitName}; ${advice}`);
  }

  /**
   * Count the utterances that a stream has finished, and tell of any doubt that they raise.
   * @param {Heap} heap
   * @param {number} stream
   */
  review(heap, stream) {
    const { result } = heap;
    heap.bytes.set(this.#tally, result);
    const doubt = heap.calls.lms_ctc_doubt(stream, result);
    this.#tally = heap.bytes.slice(result, result + TALLY_BYTES);
    if (doubt) this.tell(heap.string(doubt));
  }
}
