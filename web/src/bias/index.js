// The entry "lmstore/bias", which makes a bias in an instance of its own. api.d.ts documents it.
/** @import * as api from "./api.js" */
/** @import { BiasExports } from "../exports.js" */
import { Bias } from "./bias.js";
import { listedPieces } from "./pieces.js";
import { MAX_WEIGHT, checkNumber, warnerFor, wrongType } from "../checks.js";
import { InputError, OptionError } from "../errors.js";
import { Heap } from "../heap.js";
import { listedHotwords, reportUnspelt } from "../hotwords.js";
import { loaderOf } from "../wasm.js";

/** @type {ReturnType<typeof loaderOf<BiasExports>>} */
const instantiate = loaderOf({
  name: "lmstore-bias.wasm",
  call: "web_bias_open",
  plain: () => new URL("./lmstore-bias.wasm", import.meta.url),
});

/** @type {typeof api.bias} */
export async function bias(pieces, hotwords, options = {}) {
  const { strength, warn, wasm } = checkedOptions(options);
  const spelt = listedPieces(pieces);
  const listed = listedHotwords(hotwords);
  // Recognisers write composed letters, whatever form the list was saved in.
  const texts = listed.map(([phrase]) => phrase.normalize("NFC"));
  const count = texts.length;

  const heap = new Heap(await instantiate(wasm));
  const { calls, result, problem } = heap;
  const strings = heap.putStrings([...spelt, ...texts]);
  const phrases = strings + 4 * spelt.length;
  const weights = heap.allocate(5 * count);
  const flags = weights + 4 * count;
  new Float32Array(heap.bytes.buffer, weights).set(listed.map(([, weight]) => weight));
  const status = calls.web_bias_open(
    strings,
    spelt.length,
    phrases,
    count,
    strength,
    weights,
    flags,
    result,
    problem,
  );
  if (heap.failed(status)) throw new InputError(heap.lastProblem().join(" "));
  const unspelt = listed.filter((_, i) => heap.bytes[flags + i]).map(([phrase]) => phrase);
  reportUnspelt(unspelt, texts, "a character that no piece spells", warn);
  return new Bias(heap, heap.uint32(result), strength);
}

/** @param {api.BiasOptions} options */
function checkedOptions(options) {
  if (!options || typeof options !== "object") {
    throw wrongType("options such as { strength: 1 }", options);
  }
  const { strength = 1, onWarning, wasm, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown)
    throw new OptionError(`no option is named ${unknown}; try strength, onWarning, wasm`);
  checkNumber("strength", strength, 0, MAX_WEIGHT);
  return { strength, warn: warnerFor(onWarning), wasm };
}
