/** @import { Reader, ScoredWord } from "./reader.js" */
import { element } from "./elements.js";

/** @typedef {ScoredWord & { span: HTMLElement }} ShadedWord */

// A word this surprising, about one in 65,000, gets the deepest shade.
const MOST_BITS = 16;

/** The copy of the text that lies under the editor, with each word shaded by its surprise. */
export class Shading {
  #container;
  #reader;
  /** @type {{ text: string, words: ShadedWord[], row: HTMLElement }[]} */
  #lines = [];
  /** @type {ShadedWord | undefined} */
  #leftOut;

  /**
   * @param {HTMLElement} container
   * @param {Reader} reader
   */
  constructor(container, reader) {
    this.#container = container;
    this.#reader = reader;
    container.replaceChildren();
  }

  /**
   * Show some lines. Only those between the unchanged first and last ones are scored again.
   * @param {string[]} texts
   */
  show(texts) {
    this.leaveOut(undefined);
    const old = this.#lines;
    const shared = Math.min(old.length, texts.length);
    let [first, last] = [0, 0];
    while (first < shared && old[first].text === texts[first]) first++;
    while (first + last < shared && old.at(-1 - last)?.text === texts.at(-1 - last)) last++;

    const fresh = texts.slice(first, texts.length - last).map((text) => this.#shaded(text));
    const tail = old.slice(old.length - last);
    for (const { row } of old.slice(first, old.length - last)) row.remove();
    for (const { row } of fresh) this.#container.insertBefore(row, tail[0]?.row ?? null);
    this.#lines = old.slice(0, first).concat(fresh, tail);
  }

  /**
   * Show faint text after a line, in place of any other.
   * @param {number} line
   * @param {string} text
   */
  ghost(line, text) {
    this.#container.querySelector("[data-ghost]")?.removeAttribute("data-ghost");
    if (text) this.#lines[line].row.dataset.ghost = text;
  }

  /**
   * Treat one word as not there yet: it has no shade, and does not count.
   * @param {ShadedWord | undefined} word
   */
  leaveOut(word) {
    this.#leftOut?.span.classList.remove("unfinished");
    word?.span.classList.add("unfinished");
    this.#leftOut = word;
  }

  /**
   * The last word that starts at or before a place.
   * @param {number} line
   * @param {number} column
   */
  wordAt(line, column) {
    const { words } = this.#lines[line];
    return words.filter((word) => word.start <= column && word !== this.#leftOut).at(-1);
  }

  /** The mean surprise of all the words, or NaN if there are none. */
  get meanBits() {
    const words = this.#lines
      .flatMap((line) => line.words)
      .filter((word) => word !== this.#leftOut);
    return words.reduce((sum, word) => sum + word.bits, 0) / words.length;
  }

  /** @param {string} text */
  #shaded(text) {
    const row = element("div", {});
    let done = 0;
    const words = this.#reader.score(text).map((word) => {
      const { start, bits, isKnown } = word;
      const spelling = text.slice(start, start + word.text.length);
      const span = element("span", { class: isKnown ? "word" : "word unknown" }, spelling);
      // Squaring keeps ordinary words pale.
      const depth = isKnown ? Math.min(bits / MOST_BITS, 1) ** 2 : 1;
      span.style.setProperty("--surprise", depth.toFixed(3));
      row.append(text.slice(done, start), span);
      done = start + spelling.length;
      return { ...word, span };
    });
    row.append(text.slice(done));
    return { text, words, row };
  }
}
