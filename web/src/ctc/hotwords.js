// A caller's hotwords, compiled for a decoder's labels.
/** @import { Engine } from "../engine.js" */
/** @import { Hotwords } from "../api.js" */
/** @import { Tables } from "./tables.js" */
import { checkedText, entriesOf } from "./labels.js";
import { checkWeight } from "./settings.js";
import { InputError, wrongType } from "../errors.js";
import { Handle, Holder } from "../handle.js";

const MOST_NAMED = 5;

/** @typedef {[phrase: string, weight: number]} Weighted */

/**
 * Each phrase, with its weight.
 * @param {Hotwords} hotwords
 * @returns {Weighted[]}
 */
export function listedHotwords(hotwords) {
  const given = typeof hotwords === "string" ? [hotwords] : Object(hotwords);
  /** @type {[string, any][] | undefined} */
  let listed = entriesOf(given);
  if (Symbol.iterator in given) listed ??= Array.from(given, (phrase) => [phrase, 1]);
  if (!listed) throw wrongType("hotwords as a list, or an object or Map of weights", hotwords);
  for (const [phrase, weight] of listed) {
    checkWeight(`the weight of the hotword "${checkedText("hotword", phrase)}"`, weight);
  }
  return listed;
}

/**
 * Those that cannot be spelt are named in a warning, or in an error if that is all of them.
 * @param {Engine} engine
 * @param {Tables} tables
 * @param {Weighted[]} listed
 * @param {(message: string) => void} warn
 */
export function compiledHotwords(engine, { holder, hasLexicon }, listed, warn) {
  const { heap, rules } = engine;
  const { calls, result } = heap;
  const decoder = holder.handle;
  const texts = listed.map(([phrase]) => {
    const text = phrase.trim().replace(/\s+/g, " ");
    // A lexicon has its own spellings, and the runtime applies the table of a model of prose.
    return rules.prose || hasLexicon ? text : rules.rewrite(text);
  });
  const count = texts.length;
  const phrases = heap.putStrings(texts);
  const weights = heap.allocate(5 * count);
  const flags = weights + 4 * count;
  new Float32Array(heap.bytes.buffer, weights).set(listed.map(([, weight]) => weight));
  const { address } = decoder;
  const status = calls.lms_hotwords_open_with(address, phrases, weights, count, flags, result, 0);
  const leftOut = listed.filter((_, i) => heap.bytes[flags + i]).map(([phrase]) => phrase);
  calls.free(weights);
  heap.failed(status);
  const handle = new Handle(engine, heap.uint32(result), "lms_hotwords_close", [decoder]);
  const compiled = new Holder(handle, "decoder");
  if (!leftOut.length) return compiled;
  const fault = faultOf(leftOut, hasLexicon);
  if (leftOut.length === texts.filter(Boolean).length) {
    compiled.close();
    throw new InputError(fault);
  }
  warn(`${fault}; ${leftOut.length > 1 ? "they are" : "it is"} left out`);
  return compiled;
}

/**
 * @param {string[]} phrases
 * @param {boolean} hasLexicon
 */
function faultOf(phrases, hasLexicon) {
  const cause = hasLexicon ? "a word that the lexicon lacks" : "a character that no label spells";
  const names = `"${phrases.slice(0, MOST_NAMED).join('", "')}"`;
  if (phrases.length === 1) return `the hotword ${names} has ${cause}`;
  const more = phrases.length > MOST_NAMED ? ` and ${phrases.length - MOST_NAMED} more` : "";
  return `the hotwords ${names}${more} each have ${cause}`;
}
