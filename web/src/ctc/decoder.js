/** @import * as api from "../api.js" */
import { listedLabels, spelledHotwords, spelledLabels } from "./labels.js";
import { checkedSettings, checkWhole, putSettings } from "./settings.js";
import { CTCStream } from "./stream.js";
import { InputError, OptionError, wrongType } from "../errors.js";
import { Handle, Holder } from "../handle.js";
import { Model } from "../model.js";
import { State } from "../state.js";

const INFO_IS_UNSPACED = 4;
const FIND_BLANK = -1;

/**
 * The tables for a model and a recogniser's labels, from which searches start.
 * @implements {api.CTCDecoder}
 */
export class CTCDecoder {
  #engine;
  #tables;
  /** @type {{ key: string, holder: Holder } | undefined} */
  #lastHotwords;

  /** @param {ConstructorParameters<typeof api.CTCDecoder>} parameters */
  constructor(...[model, labels, options = {}]) {
    const engine = (this.#engine = Model.engineOf(model));
    const heap = engine.prepared();
    if (typeof options !== "object") throw wrongType("settings such as { beamWidth: 10 }", options);
    const { blank, ...changes } = options;
    this.model = model;
    this.labels = Object.freeze(listedLabels(labels));
    this.settings = checkedSettings(heap, changes);
    if (this.settings.knownOnly && engine.rules.tokens !== "word") {
      throw new OptionError("knownOnly needs a model of words");
    }
    const count = this.labels.length;
    if (blank !== undefined) checkWhole("blank", blank, -count, count - 1);
    const column = blank === undefined ? FIND_BLANK : (blank + count) % count;
    const given = heap.putStrings([...this.labels, ...spelledLabels(this.labels, engine.rules)]);
    const spelled = given + 4 * count;
    const { calls, result, problem } = heap;
    if (
      heap.failed(calls.lms_ctc_open(engine.model, given, spelled, count, column, result, problem))
    ) {
      const cause = heap.lastProblem().join(" ");
      const advice = cause.includes("blank") ? '; name it "", or give its column as blank' : "";
      throw new InputError(cause + advice);
    }
    this.#tables = new Holder(new Handle(engine, heap.uint32(result), "lms_ctc_close"), "decoder");
  }

  /** @type {api.CTCDecoder["decode"]} */
  decode(emissions, options = {}) {
    const { nbest = 1, widen = true } = options;
    const hotwords = this.#compiled(options);
    /** @param {api.CTCSettings} settings */
    const search = (settings) => {
      const stream = this.#start(settings, nbest, hotwords, options.state);
      try {
        return stream.endings(emissions);
      } finally {
        stream.close();
      }
    };
    const { settings } = this;
    const found = search(settings);
    if (!widen || found.length >= nbest || settings.threshold === null) return found;
    return search({ ...settings, threshold: null, beamWidth: Math.max(settings.beamWidth, nbest) });
  }

  /** @type {api.CTCDecoder["stream"]} */
  stream(options = {}) {
    return this.#start(this.settings, 1, this.#compiled(options), options.state);
  }

  close() {
    this.#lastHotwords?.holder.close();
    this.#lastHotwords = undefined;
    this.#tables.close();
  }

  /**
   * @param {api.CTCSettings} settings
   * @param {number} nbest
   * @param {Handle | undefined} hotwords
   * @param {api.State | undefined} state
   */
  #start(settings, nbest, hotwords, state) {
    const engine = this.#engine;
    const { heap } = engine;
    const { calls } = heap;
    const tables = this.#tables.handle;
    const first = state ? State.put(engine, state) : 0;
    const options = putSettings(heap, settings, nbest);
    const made = heap.work(4);
    if (heap.failed(calls.lms_ctc_start(tables.address, options, hotwords?.address ?? 0, made))) {
      throw new OptionError("a setting of the CTC search is out of range");
    }
    const handle = new Handle(engine, heap.uint32(made), "lms_ctc_stop", [hotwords ?? tables]);
    const info = calls.lms_ctc_describe(tables.address) >>> 0;
    const separator = heap.uint32(info + INFO_IS_UNSPACED) ? "" : " ";
    const stream = new CTCStream(engine, handle, this.labels.length, separator);
    if (first) heap.failed(calls.lms_ctc_restart(handle.address, first));
    return stream;
  }

  /**
   * Compile a call's hotwords. Callers tend to give the same list each time, so the last is kept.
   * @param {api.SearchOptions} options
   */
  #compiled(options) {
    if (typeof options !== "object" || Array.isArray(options)) {
      throw wrongType("options such as { hotwords }", options);
    }
    const engine = this.#engine;
    const phrases = spelledHotwords(options.hotwords ?? [], engine.rules);
    if (!phrases.length) return undefined;
    const key = phrases.join("\0");
    if (this.#lastHotwords?.key !== key) {
      const { heap } = engine;
      const { calls, result, problem } = heap;
      const tables = this.#tables.handle;
      const given = heap.putStrings(phrases);
      if (
        heap.failed(calls.lms_hotwords_open(tables.address, given, phrases.length, result, problem))
      ) {
        const [phrase, cause] = heap.lastProblem();
        throw new InputError(`the hotword "${phrase}" ${cause}`);
      }
      const handle = new Handle(engine, heap.uint32(result), "lms_hotwords_close", [tables]);
      this.#lastHotwords?.holder.close();
      this.#lastHotwords = { key, holder: new Holder(handle, "decoder") };
    }
    return this.#lastHotwords.holder.handle;
  }
}
