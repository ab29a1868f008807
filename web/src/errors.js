// The package's errors, named as in Python.

export class LmstoreError extends Error {
  name = this.constructor.name;
}
export class FileError extends LmstoreError {}
export class ModelFileError extends LmstoreError {}
export class MemoryError extends LmstoreError {}
export class QueryError extends LmstoreError {}
export class InputError extends LmstoreError {}
export class OptionError extends LmstoreError {}

/**
 * The error for an argument of the wrong type.
 * @param {string} wanted
 * @param {unknown} given
 */
export function wrongType(wanted, given) {
  return new TypeError(`expected ${wanted}, not ${given?.constructor?.name ?? String(given)}`);
}
