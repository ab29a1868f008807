// Open a model, and tell the reader how that is going.
/** @import { Model } from "../dist/index.js" */
import { open } from "../dist/index.js";
import { byId } from "./elements.js";

let underWay = new AbortController();

/** @param {number} bytes */
const sizeOf = (bytes) =>
  bytes < 1e5 ? `${Math.round(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

/**
 * Open a model, showing the progress and then its facts. It gives nothing if that fails, or if a
 * later call overtakes it.
 * @param {string | File} source
 * @param {string} name
 * @returns {Promise<Model | undefined>}
 */
export async function load(source, name) {
  underWay.abort();
  const { signal } = (underWay = new AbortController());
  let size = 0;
  byId("error").hidden = true;
  byId("loading").hidden = false;
  showProgress(0, undefined);
  try {
    const onProgress = /** @type {typeof showProgress} */ (
      (loaded, total) => showProgress((size = loaded), total)
    );
    const model = await open(source, { signal, onProgress });
    if (model.tokens === "subword") {
      model.close();
      throw new Error(`${name} is a model of subword pieces; this page needs words or characters`);
    }
    showFacts(model, name, size);
    return model;
  } catch (error) {
    if (signal.aborted) return undefined;
    byId("error").hidden = false;
    byId("error").textContent = error instanceof Error ? error.message : String(error);
    return undefined;
  } finally {
    if (!signal.aborted) byId("loading").hidden = true;
  }
}

/**
 * @param {number} loaded
 * @param {number | undefined} total
 */
function showProgress(loaded, total) {
  if (total) byId("progress").setAttribute("value", String(loaded / total));
  else byId("progress").removeAttribute("value");
  const amount = total ? `${sizeOf(loaded)} of ${sizeOf(total)}` : sizeOf(loaded);
  byId("progress-text").textContent = loaded ? `Loading the model: ${amount}` : "Loading the model";
}

/**
 * @param {Model} model
 * @param {string} name
 * @param {number} size
 */
function showFacts({ order, vocab, tokens }, name, size) {
  const entries = `${vocab.size.toLocaleString("en")} ${tokens === "char" ? "characters" : "words"}`;
  byId("model-name").textContent = name;
  byId("model-facts").textContent = `${order}-gram · ${entries} · ${sizeOf(size)}`;
}
