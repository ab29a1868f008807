// The numbers that are shown around the editor.
/** @import { ScoredWord } from "./reader.js" */
import { byId } from "./elements.js";

const TIMES_KEPT = 20;
/** @type {number[]} */
const times = [];

/**
 * @param {number} saved
 * @param {number} pressed
 */
export function showKeys(saved, pressed) {
  const share = Math.round((100 * saved) / (saved + pressed));
  byId("saved").textContent = String(saved);
  byId("saved-note").textContent = pressed ? `of ${saved + pressed}, or ${share}%` : "so far";
}

/**
 * @param {number} meanBits
 * @param {ScoredWord | undefined} word The one at the caret.
 */
export function showSurprise(meanBits, word) {
  byId("surprise").textContent = Number.isFinite(meanBits) ? meanBits.toFixed(1) : "–";
  byId("word-note").textContent = word ? `“${word.text}” ${oddsOf(word)}` : "";
}

/**
 * Browsers blur their clocks, so this shows the mean of the last few times.
 * @param {number} milliseconds
 */
export function showTime(milliseconds) {
  if (times.push(milliseconds) > TIMES_KEPT) times.shift();
  byId("time").textContent = (times.reduce((a, b) => a + b) / times.length).toFixed(1);
}

/** @param {ScoredWord} word */
function oddsOf({ bits, isKnown }) {
  if (!isKnown) return "is unknown to the model";
  const odds = 2 ** bits;
  const rounded = odds.toLocaleString("en", { maximumSignificantDigits: 2 });
  const chance = odds > 1e9 ? "almost no chance" : `a chance of 1 in ${rounded}`;
  return `had ${chance}: ${bits.toFixed(1)} bits`;
}
