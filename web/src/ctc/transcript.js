// What a CTC search returns.
/** @import { Heap } from "../heap.js" */
/** @import * as api from "../api.js" */

export const TRANSCRIPT_BYTES = 24;
const WORD_BYTES = 32;

/**
 * A decoded word, copied from an lms_ctc_word.
 * @implements {api.Word}
 */
export class Word {
  /**
   * @param {Heap} heap
   * @param {number} address
   */
  constructor(heap, address) {
    /** @param {number} offset */
    const frame = (offset) => Number(heap.view.getBigUint64(address + offset, true));
    this.text = heap.string(heap.uint32(address));
    /** @type {api.Span} */
    this.span = [frame(8), frame(16)];
    this.confidence = heap.float32(address + 24);
    this.isJoined = Boolean(heap.uint32(address + 28));
  }

  toString() {
    return this.text;
  }
}

/**
 * The words of an lms_transcript.
 * @param {Heap} heap
 * @param {number} address
 */
export function readWords(heap, address) {
  const first = heap.uint32(address);
  const length = heap.uint32(address + 4);
  return Array.from({ length }, (_, i) => new Word(heap, first + WORD_BYTES * i));
}

/**
 * Some decoded words, copied from an lms_transcript.
 * @implements {api.Transcript}
 */
export class Transcript {
  /**
   * @param {Heap} heap
   * @param {number} address
   * @param {Word[]} settled The words that go before its own.
   * @param {api.State | null} state
   */
  constructor(heap, address, settled, state) {
    const words = settled.concat(readWords(heap, address));
    this.text = words.map((word, i) => (i && !word.isJoined ? " " : "") + word.text).join("");
    this.words = words.map((word) => word.text);
    this.spans = words.map((word) => word.span);
    this.confidences = words.map((word) => word.confidence);
    this.score = heap.view.getFloat64(address + 8, true);
    this.logprob = heap.view.getFloat64(address + 16, true);
    this.state = state;
  }

  toString() {
    return this.text;
  }
}
