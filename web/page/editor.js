/** @import { Model } from "../dist/index.js" */
import { byId } from "./elements.js";
import { showKeys, showSurprise, showTime } from "./figures.js";
import { Reader } from "./reader.js";
import { Shading } from "./shading.js";
import { SuggestionBar } from "./suggestion-bar.js";

const narrow = matchMedia("(max-width: 36rem)");
// No n-gram looks further back, so a long line need not be read again for each suggestion.
const CONTEXT_CHARACTERS = 600;

/** The text box: it keeps the shades and suggestions up to date, and acts on the keys. */
export class Editor {
  #input = /** @type {HTMLTextAreaElement} */ (byId("text"));
  #bar = new SuggestionBar(byId("suggestions"), this.#input, (word) => this.#accept(word));
  /** @type {{ reader: Reader, shading: Shading } | undefined} */
  #view;
  /** What is on show: the text and its selection, the caret's line, and the unfinished word. */
  #shown = { text: "", start: -1, end: -1, line: 0, typed: "" };
  #keys = { saved: 0, pressed: 0 };
  /** Where the space after an accepted word ends, until the next change. */
  #addedSpace = -1;
  #isDismissed = false;
  #isInserting = false;

  constructor() {
    const input = this.#input;
    input.addEventListener("keydown", (event) => this.#onKey(event));
    input.addEventListener("beforeinput", (event) => this.#pullInPunctuation(event));
    input.addEventListener("input", (event) => this.#onInput(/** @type {InputEvent} */ (event)));
    input.addEventListener("focus", () => this.#dismiss(false));
    document.addEventListener("selectionchange", () => this.#catchUp());
    narrow.addEventListener("change", () => this.#refresh());
  }

  /**
   * Start to use a model, keeping the text.
   * @param {Model} model
   */
  use(model) {
    const reader = new Reader(model);
    this.#view = { reader, shading: new Shading(byId("shading"), reader) };
    this.#input.disabled = false;
    this.#refresh();
    this.#input.focus();
  }

  /**
   * Replace all the text, and count keys afresh.
   * @param {string} text
   */
  fill(text) {
    if (!this.#view) return;
    this.#keys = { saved: 0, pressed: 0 };
    this.#insert(text, 0, this.#input.value.length);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (event.isComposing || event.shiftKey || event.altKey || event.ctrlKey || event.metaKey)
      return;
    this.#catchUp();
    const word = this.#bar.chosenWord;
    if (!word) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    // Elsewhere, the arrows are needed for moving between lines.
    const isAtEnd = this.#shown.start === this.#shown.text.length;
    if (event.key === "Tab") {
      this.#accept(word);
    } else if (event.key === "Escape") {
      this.#dismiss(true);
    } else if (step && isAtEnd && this.#bar.move(step)) {
      this.#showGhost();
    } else {
      return;
    }
    event.preventDefault();
  }

  /** @param {InputEvent} event */
  #onInput({ inputType }) {
    if (this.#isInserting) return;
    if (/^insert(Text|LineBreak|CompositionText)/.test(inputType)) this.#keys.pressed++;
    if (!this.#input.value) this.#keys = { saved: 0, pressed: 0 };
    this.#addedSpace = -1;
    this.#isDismissed = false;
    this.#refresh();
  }

  /**
   * Punctuation that follows an accepted word takes the place of the added space, as on a phone.
   * @param {InputEvent} event
   */
  #pullInPunctuation(event) {
    const { selectionStart: start, selectionEnd: end } = this.#input;
    const isPunctuation = event.inputType === "insertText" && /^[.,;:?!]$/.test(event.data ?? "");
    if (!isPunctuation || start !== this.#addedSpace || end !== start) return;
    event.preventDefault();
    this.#keys.pressed++;
    this.#keys.saved = Math.max(this.#keys.saved - 1, 0);
    this.#insert(event.data ?? "", start - 1, end);
  }

  /** @param {string} word */
  #accept(word) {
    const { text, start, typed } = this.#shown;
    const from = start - typed.length;
    const lead = !typed && /[^\s("“[]/.test(text[from - 1] ?? "") ? " " : "";
    const hasSpace = text[start] === " ";
    const written = `${lead}${word} `;
    this.#keys.pressed++;
    this.#keys.saved += Math.max([...written].length - [...typed].length - 1, 0);
    this.#insert(written, from, hasSpace ? start + 1 : start);
    if (!hasSpace) this.#addedSpace = from + written.length;
  }

  /**
   * @param {string} text
   * @param {number} start
   * @param {number} end
   */
  #insert(text, start, end) {
    const input = this.#input;
    input.focus();
    input.setSelectionRange(start, end);
    this.#isInserting = true;
    // execCommand is the only way to edit that Undo can take back.
    if (!document.execCommand("insertText", false, text))
      input.setRangeText(text, start, end, "end");
    this.#isInserting = this.#isDismissed = false;
    this.#addedSpace = -1;
    this.#refresh();
  }

  /** @param {boolean} isDismissed With no suggestions on show, Tab moves the focus as usual. */
  #dismiss(isDismissed) {
    if (this.#isDismissed === isDismissed) return;
    this.#isDismissed = isDismissed;
    this.#refresh();
  }

  /** Refresh if the caret has moved, which the browser reports only later. */
  #catchUp() {
    const { selectionStart, selectionEnd } = this.#input;
    if (selectionStart !== this.#shown.start || selectionEnd !== this.#shown.end) this.#refresh();
  }

  #refresh() {
    if (!this.#view) return;
    const { reader, shading } = this.#view;
    const { value: text, selectionStart: start, selectionEnd: end } = this.#input;
    const linesBefore = text.slice(0, start).split("\n");
    const line = linesBefore.length - 1;
    const before = linesBefore[line];
    shading.show(text.split("\n"));
    this.#followCaret(text !== this.#shown.text && start === text.length);

    const isWanted = !this.#isDismissed && start === end && !/\S/.test(text[start] ?? "");
    const started = performance.now();
    const { typed, suggestions } = isWanted
      ? reader.suggest(before.slice(-CONTEXT_CHARACTERS), narrow.matches ? 3 : 5)
      : { typed: "", suggestions: [] };
    if (isWanted) showTime(performance.now() - started);
    this.#shown = { text, start, end, line, typed };
    this.#bar.show(
      suggestions,
      isWanted ? "No known word starts like that" : "Type to see suggestions",
    );
    this.#showGhost();
    showKeys(this.#keys.saved, this.#keys.pressed);
    // Half a word is no surprise if the model can finish it.
    const isUnfinished = Boolean(typed) && suggestions.length > 0 && suggestions[0].word !== typed;
    shading.leaveOut(isUnfinished ? shading.wordAt(line, before.length) : undefined);
    showSurprise(shading.meanBits, shading.wordAt(line, before.length));
  }

  /**
   * The box scrolls if it outgrows its copy for a moment. Only the sheet around both may do that.
   * @param {boolean} isWritingAtEnd
   */
  #followCaret(isWritingAtEnd) {
    const sheet = byId("sheet");
    sheet.scrollTop += isWritingAtEnd ? sheet.scrollHeight : this.#input.scrollTop;
    this.#input.scrollTop = 0;
  }

  /** Show the rest of the chosen word after the caret, if that is at a line's end. */
  #showGhost() {
    const { text, start, line, typed } = this.#shown;
    const word = this.#bar.chosenWord ?? "";
    const fits = text && (text[start] ?? "\n") === "\n" && word.startsWith(typed);
    const follows = typed || /\s/.test(text[start - 1]);
    this.#view?.shading.ghost(line, fits && follows ? word.slice(typed.length) : "");
  }
}
