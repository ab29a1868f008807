import { QueryError, wrongType } from "./errors.js";

const NORMAL_FORMS = /** @type {const} */ ([null, "NFC", "NFD", "NFKC", "NFKD"]);
const CHARACTER_MARKS = ["<unk>", "<s>", "</s>", "<space>"];
const WHITE_SPACE = /^[ \t-\r]+$/;
const UNSAFE = /[\0\t-\r ]/g;

/** @param {string} character */
const escaped = (character) =>
  `<U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}>`;

/** Puts a caller's text in the form that a model was trained on. All text passes through here. */
export class TextRules {
  /** @param {Uint32Array} info The fields of the model's lms_info. */
  constructor([, , characters, lowercase, normalForm, , , tokenizer]) {
    this.subwords = Boolean(tokenizer);
    /** @type {"word" | "char" | "subword"} */
    this.tokens = tokenizer ? "subword" : characters ? "char" : "word";
    this.characters = Boolean(characters);
    this.lowercase = Boolean(lowercase);
    this.normalize = NORMAL_FORMS[normalForm];
  }

  /**
   * Raw text, ready for the runtime to split at white space.
   * @param {string} text
   */
  line(text) {
    if (this.subwords) {
      throw new QueryError(
        "this model's tokens are subword pieces; pass a list of them, and not text",
      );
    }
    return this.rewrite(text);
  }

  /**
   * The vocabulary's spelling of one token.
   * @param {string} word
   */
  token(word) {
    if (this.subwords && typeof word === "string") return word.replace(UNSAFE, escaped);
    const spelling = this.rewrite(word);
    return this.characters && WHITE_SPACE.test(word) ? "<space>" : spelling;
  }

  /**
   * Whether a list holds words where the model wants characters, and so is to be read as text.
   * @param {unknown[]} tokens
   */
  needsSplitting(tokens) {
    /** @param {unknown} token */
    const isWord = (token) =>
      typeof token === "string" && [...token].length > 1 && !CHARACTER_MARKS.includes(token);
    return this.characters && tokens.some(isWord);
  }

  /**
   * Apply the model's normal form and lower-casing.
   * @param {string} text
   */
  rewrite(text) {
    if (typeof text !== "string") throw wrongType("text", text);
    // Lower-casing can undo a normal form, and a normal form can bring in capitals.
    const normal = this.#normal(text);
    return this.lowercase ? this.#normal(normal.toLowerCase()) : normal;
  }

  /** @param {string} text */
  #normal(text) {
    return this.normalize ? text.normalize(this.normalize) : text;
  }
}
