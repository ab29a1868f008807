// A recogniser's labels, and the checks that a lexicon and hotwords share with them.
import { InputError, wrongType } from "../errors.js";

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
 * The entries of a Map or of a plain object, or undefined for anything else.
 * @param {unknown} mapping
 * @returns {[string, unknown][] | undefined}
 */
export function entriesOf(mapping) {
  if (mapping instanceof Map) return [...mapping];
  const given = Object(mapping);
  const isPlain = Object.prototype.toString.call(mapping) === "[object Object]";
  return isPlain && !(Symbol.iterator in given) ? Object.entries(given) : undefined;
}

/**
 * @param {string} kind
 * @param {unknown} text
 */
export function checkedText(kind, text) {
  if (typeof text === "string" && !text.includes("\0")) return text;
  throw new InputError(
    `each ${kind} must be a string with no NUL, and ${JSON.stringify(text)} is not`,
  );
}
