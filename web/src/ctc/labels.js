// A recogniser's labels and a caller's hotwords, as the strings that the runtime reads.
/** @import { TextRules } from "../text-rules.js" */
import { InputError, wrongType } from "../errors.js";

// Byte-level tokenizers mark a space so. It has a lower case, which is no mark.
const SPACE_MARK = "\u0120";

/**
 * The labels in the order of their columns.
 * @param {readonly string[] | Readonly<Record<string, number>>} labels
 * @returns {string[]}
 */
export function listedLabels(labels) {
  if (Array.isArray(labels)) return Array.from(labels, (label) => checkedText("label", label));
  if (!labels || typeof labels !== "object") throw wrongType("a list of labels", labels);
  const entries = Object.entries(labels);
  const byColumn = new Map(entries.map(([label, column]) => [column, label]));
  return entries.map((_, column) => {
    if (!byColumn.has(column)) throw new InputError(`no label has the column ${column}`);
    return checkedText("label", byColumn.get(column));
  });
}

/**
 * Each label as the model would spell it.
 * @param {readonly string[]} labels
 * @param {TextRules} rules
 */
export function spelledLabels(labels, rules) {
  const hasMarks = labels.some((label) => label.startsWith(SPACE_MARK) && label !== SPACE_MARK);
  return labels.map((label) =>
    (hasMarks ? label.split(SPACE_MARK) : [label])
      .map((part) => rules.rewrite(part))
      .join(SPACE_MARK),
  );
}

/**
 * Each hotword as the model would spell it, with single spaces.
 * @param {string | Iterable<string>} hotwords
 * @param {TextRules} rules
 */
export function spelledHotwords(hotwords, rules) {
  return (typeof hotwords === "string" ? [hotwords] : [...hotwords]).map((phrase) =>
    // The runtime has the table of a model of prose, and applies it.
    rules.prose
      ? checkedText("hotword", phrase)
      : rules.rewrite(checkedText("hotword", phrase).trim().replace(/\s+/g, " ")),
  );
}

/**
 * @param {string} kind
 * @param {unknown} text
 */
function checkedText(kind, text) {
  if (typeof text === "string" && !text.includes("\0")) return text;
  throw new InputError(
    `each ${kind} must be a string with no NUL, and ${JSON.stringify(text)} is not`,
  );
}
