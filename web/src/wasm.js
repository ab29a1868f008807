// Load lmstore.wasm or its twin with vector instructions, and make instances of it.
/** @import { Exports } from "./exports.js" */
/** @import { Source } from "./api.js" */
import { FileError } from "./errors.js";
import { startReading } from "./sources.js";

// A module of one function: i32.const 0, i8x16.splat, i8x16.popcnt, drop. Drafts of SIMD lack popcnt.
const SIMD_PROBE = Uint8Array.of(
  ...[0, 97, 115, 109, 1, 0, 0, 0],
  ...[1, 4, 1, 96, 0, 0],
  ...[3, 2, 1, 0],
  ...[10, 11, 1, 9, 0, 65, 0, 253, 15, 253, 98, 26, 11],
);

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
  return (ownModule ??= compileBest().catch((error) => {
    ownModule = undefined;
    throw error;
  }));
}

function compileBest() {
  // Bundlers know this form of URL, and copy the file.
  const plain = () => compile(new URL("./lmstore.wasm", import.meta.url));
  if (!WebAssembly.validate(SIMD_PROBE)) return plain();
  // A site may serve only the plain one.
  return compile(new URL("./lmstore-simd.wasm", import.meta.url)).catch(plain);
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
