// Load lmstore.wasm, and make instances of it.
/** @import { Exports } from "./exports.js" */
/** @import { Source } from "./api.js" */
import { FileError } from "./errors.js";
import { startReading } from "./sources.js";

/** @type {Promise<WebAssembly.Module> | undefined} */
let ownModule;

/**
 * A new instance. Each model has its own, since only a whole instance can give its memory back.
 * @param {Source | WebAssembly.Module} [wasm]
 */
export async function instantiate(wasm) {
  const module = wasm instanceof WebAssembly.Module ? wasm : await (wasm ? compile(wasm) : own());
  const { exp, log, log1p } = Math;
  const { exports } = await WebAssembly.instantiate(module, { Math: { exp, log, log1p } });
  return /** @type {Exports} */ (/** @type {unknown} */ (exports));
}

function own() {
  // Bundlers know this form of URL, and copy the file.
  return (ownModule ??= compile(new URL("./lmstore.wasm", import.meta.url)).catch((error) => {
    ownModule = undefined;
    throw error;
  }));
}

/** @param {Source} source */
async function compile(source) {
  const reading = await startReading(source);
  /** @type {BlobPart[]} */
  const pieces = [];
  await reading.each((piece) => pieces.push(new Uint8Array(piece))).finally(reading.close);
  return WebAssembly.compile(await new Blob(pieces).arrayBuffer()).catch((cause) => {
    const advice = 'serve it beside the script, or give the option "wasm"';
    throw new FileError(`cannot load lmstore.wasm; ${advice} (${cause.message})`, { cause });
  });
}
