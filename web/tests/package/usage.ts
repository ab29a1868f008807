// A user's program, which must type-check against the installed package.
import { CTCDecoder, ModelFileError, open, type Model, type State } from "lmstore";

const model: Model = await open(new Uint8Array(), { onProgress: (loaded) => loaded.toFixed() });
const [logprob, state]: [number, State] = model.advance(model.start({ bos: false }), "the");
const words: string[] = model.top(state, 3, "se").map(([word]) => word);
const stream = new CTCDecoder(model, ["", " ", "a"], { beamWidth: 10 }).stream({ hotwords: words });
const text: string = stream.finish(model.logprobs(state)).text;
const error: Error = new ModelFileError(text + logprob);
const decoder = new CTCDecoder(model, ["", "AH"], {
  lexicon: new Map([["a", [["AH"]]]]),
  unit: "word",
  adapt: null,
  onWarning: (message) => message.length,
});
const [word] = decoder.stream({ hotwords: { a: 2 }, remember: true }).push([]);
words.push(word.isJoined ? decoder.separator : decoder.unit);

// @ts-expect-error A line is text or tokens.
model.score(error);
// @ts-expect-error There is no such setting.
new CTCDecoder(model, [], { alpha: 1 });
