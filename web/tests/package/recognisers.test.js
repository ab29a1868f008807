// Lexicons, units, scripts with no spaces, hotwords' weights and warnings, against Python's.
import assert from "node:assert/strict";
import { test } from "node:test";
import { CTCDecoder } from "lmstore";
import { assertSame, expected, opened } from "./support.js";

const { recognisers } = expected;
const unquoted = (message) => message.replace(/["'`]/g, "");

async function decoderOf({ model, labels, setup }, changes) {
  return new CTCDecoder(await opened(model), labels, { ...setup, onWarning() {}, ...changes });
}

for (const [name, python] of Object.entries(recognisers)) {
  test(`a decoder with ${name} agrees with Python`, async () => {
    const { frames, hotwords } = python;
    const warnings = [];
    const decoder = await decoderOf(python, { onWarning: (message) => warnings.push(message) });
    assert.deepEqual([decoder.unit, decoder.separator], [python.unit, python.separator]);
    const found = decoder.decode(frames, { hotwords, nbest: 3 });
    assert.equal(found.length, python.transcripts.length);
    found.forEach((transcript, i) => assertSame(transcript, python.transcripts[i]));
    assertSame(decoder.decode(frames, { hotwords, state: found[0].state })[0], python.following);
    for (const remember of [false, true]) {
      const stream = decoder.stream({ hotwords, remember });
      stream.finish(frames);
      const settled = stream.push(frames).map((word) => [word.text, word.isJoined]);
      assert.deepEqual(settled, python.streamed[remember].settled);
      assertSame(stream.finish(), python.streamed[remember].rest);
    }
    assert.deepEqual(warnings.map(unquoted), python.warnings.map(unquoted));
  });
}

test("the recognisers cover every unit, joined words and each kind of warning", () => {
  const all = Object.values(recognisers);
  assert.equal(new Set(all.map(({ unit }) => unit)).size, 5);
  assert.ok(all.some(({ streamed }) => streamed.true.settled.some(([, isJoined]) => isJoined)));
  const warnings = all.flatMap((python) => python.warnings).join("\n");
  for (const kind of [/2 lines/, /lexicon lacks/, /2 more/, /cannot spell/, /many of the words/]) {
    assert.match(warnings, kind);
  }
});

test("a lexicon may be bytes or a Map, and hotwords a Map or any iterable", async () => {
  const [text, mapping] = [recognisers.CMUdict, recognisers["a lexicon and hotwords"]];
  const bytes = new TextEncoder().encode(text.setup.lexicon);
  const asMap = (object) => new Map(Object.entries(object));
  for (const [python, lexicon, hotwords] of [
    [text, bytes.buffer, new Set(text.hotwords)],
    [text, Buffer.concat([Buffer.from("A"), bytes]).subarray(1), text.hotwords.values()],
    [mapping, asMap(mapping.setup.lexicon), asMap(mapping.hotwords)],
  ]) {
    const decoder = await decoderOf(python, { lexicon });
    assertSame(decoder.decode(python.frames, { hotwords, nbest: 3 })[0], python.transcripts[0]);
  }
});

test("the same hotwords with other weights are compiled again", async () => {
  const python = recognisers["weighted hotwords"];
  const decoder = await decoderOf(python);
  const best = (hotwords) => decoder.decode(python.frames, { hotwords, nbest: 3 })[0];
  assert.notEqual(best(Object.keys(python.hotwords)).score, best(python.hotwords).score);
  assertSame(best(python.hotwords), python.transcripts[0]);
});

test("warnings go to the console by default", async (context) => {
  const { mock } = context.mock.method(console, "warn", () => {});
  await decoderOf(recognisers.CMUdict, { onWarning: undefined });
  assert.equal(mock.callCount(), recognisers.CMUdict.warnings.length);
  assert.match(mock.calls.at(-1).arguments[0], /^lmstore: left out 2 lines/);
});

test("a wrong lexicon, unit or hotword names its cause", async () => {
  const { labels, frames } = recognisers.CMUdict;
  const [model, characters] = [await opened("lower"), await opened("char")];
  const made = (options) => () => new CTCDecoder(model, labels, options);
  const lexicon = { the: "DH AH" };
  const favoured = (hotwords) => () => made({ lexicon })().decode(frames, { hotwords });
  for (const [call, name, message] of [
    [made({ lexicon: ["the DH AH"] }), "TypeError", /a lexicon as text.* not Array/],
    [made({ lexicon: Promise.resolve("") }), "TypeError", /not Promise/],
    [made({ lexicon: "lexicon.txt" }), "InputError", /no word with a spelling/],
    [made({ lexicon: "" }), "InputError", /no word with a spelling/],
    [made({ lexicon: "the blank" }), "InputError", /blank is no label.* such a unit$/],
    [made({ lexicon: { "a b": "AH" } }), "InputError", /"a b" is not one/],
    [made({ lexicon: { a: 1 } }), "InputError", /must give labels for "a"/],
    [made({ lexicon: { a: [["AH", 1]] } }), "InputError", /each label must be a string/],
    [() => new CTCDecoder(characters, labels, { lexicon }), "InputError", /a model of words/],
    [made({ unit: "words" }), "OptionError", /unit must be one of word, .* not words/],
    [made({ adapt: 1 }), "OptionError", /adapt must be true, false or null/],
    [made({ onWarning: true }), "TypeError", /a function as onWarning/],
    [favoured({ the: 101 }), "OptionError", /weight of the hotword "the" must be/],
    [favoured(["a", "b"]), "InputError", /"a", "b" each have a word that the lexicon lacks/],
    [favoured(7), "TypeError", /hotwords as a list/],
  ]) {
    assert.throws(call, { name, message });
  }
});
