// The package's entry. api.d.ts documents it, and the classes here implement its interfaces.
export { CTCDecoder } from "./ctc/decoder.js";
export {
  FileError,
  InputError,
  LmstoreError,
  MemoryError,
  ModelFileError,
  OptionError,
  QueryError,
} from "./errors.js";
export { open } from "./open.js";
