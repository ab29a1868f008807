"""CTCDecoder as its users meet it."""

import copy
import json
import pickle
import random
import re

import numpy as np
import pytest
from ctc_oracle import LETTERS, random_frames, spoken
from expected import FOREIGN_WORDS
from samples import random_text, speeches

import lmstore
from lmstore.decode import CTCDecoder, word_errors


def plain(lines):
    return [" ".join(re.findall("[a-z']+", line.lower())) for line in lines]


TEXTS = [text for text in plain(speeches(2016, 2016)) if 30 < len(text) < 90][:60]
NOISY = [spoken(text, noise=2.5, seed=seed) for seed, text in enumerate(TEXTS)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("ctc") / "model.lms"
    lmstore.train(plain(speeches(1985, 2012)), path)
    return lmstore.open(path)


@pytest.fixture(scope="module")
def decoder(model):
    return CTCDecoder(model, LETTERS, 10)


def errors(decoder, start=0, end=None):
    pairs = zip(TEXTS[start:end], decoder.decode_batch(NOISY[start:end]), strict=True)
    return sum(word_errors(text.split(), found[0].words) for text, found in pairs)


def test_words_and_their_frames(decoder):
    (best,) = decoder.decode(spoken("we see zanzibar"))
    assert (best.text, best.words) == ("we see zanzibar", ("we", "see", "zanzibar"))
    assert best.spans == ((0, 3), (6, 11), (14, 29))
    assert (str(best), list(best)) == (best.text, list(best.words))
    held = np.repeat(spoken("we see"), 3, axis=0)
    assert decoder.decode(held)[0].spans == ((0, 9), (18, 33))
    assert decoder.decode(held[:0])[0].text == decoder.decode([])[0].text == ""


def test_the_model_saves_most_errors(decoder):
    assert errors(decoder) < errors(decoder.with_settings(weight=0, word_bonus=0)) / 3


@pytest.mark.parametrize(
    ("labels", "pieces", "blank", "text"),
    [
        ([*"|ETAHS'", "<s>", "<pad>"], ["<s>", *"THE|STATE|"], "<pad>", "THE STATE"),
        ([*"ethas ", "_"], "the state", "_", "the state"),
        (["<blk>", "▁the", "▁st", "▁", "ate", "s"], ["▁the", "▁", "▁st", "ate"], "<blk>", None),
        (["[PAD]", "[CLS]", "the", "st", "##ate"], ["[CLS]", "the", "st", "##ate"], "[PAD]", None),
        (["", "the", "Ġstate", "Ġthe"], ["the", "Ġstate"], "", None),
        (["", "<space>", *"ethas"], [*"the", "<space>", *"state"], "", None),
        (["", "▁caf", "<0xC3>", "<0xA9>"], ["▁caf", "<0xC3>", "<0xA9>"], "", "café"),
    ],
)
def test_styles_of_label(model, labels, pieces, blank, text):
    decoder = CTCDecoder(model, labels, blank=-1 if blank == "_" else None)
    (best,) = decoder.decode(spoken(pieces, labels, blank))
    assert best.text == (text or "the state")
    assert best.logprob == pytest.approx(model.score(best.text.lower()), abs=1e-4)


def test_labels_follow_the_models_rules_and_case(trained):
    lines = ["Été ÇA va"] * 20 + random_text(0)
    labels = ["", " ", *"ÉTÇAVE"]
    frames = spoken([*"ÉT", ("E", "É"), *" ÇA"], labels)
    for options in ({}, {"lowercase": True}, {"lowercase": True, "normalize": "NFD"}):
        for tokens in ("word", "char")[: 1 + bool(options)]:
            decoder = CTCDecoder(trained(lines, tokens=tokens, **options), labels)
            assert decoder.decode(frames)[0].text == "ÉTÉ ÇA"


def test_labels_with_no_space_are_each_a_word(trained):
    labels = {"好": 2, "": 0, "你": 1, "号": 3}
    frames = spoken(["你", ("号", "好")], sorted(labels, key=labels.get))
    for model in trained(["你 好"] * 9 + ["号"]), trained(["你好"] * 9 + ["号"], tokens="char"):
        (best,) = CTCDecoder(model, labels).decode(frames)
        assert (best.text, best.words) == ("你好", ("你", "好"))


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", ">f4", "g"])
def test_every_form_of_emissions(decoder, dtype):
    logits = NOISY[0].astype(float)
    chances = np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
    (expected,) = decoder.decode(logits)
    for form in logits + 3, np.log(chances), chances, np.asfortranarray(chances), chances[None]:
        (found,) = decoder.decode(form.astype(dtype))
        assert found.words == expected.words
        assert found.score == pytest.approx(expected.score, abs=0.2 if dtype == "f2" else 1e-3)


def test_certain_frames(decoder):
    certain = spoken("we see") > 1
    with np.errstate(divide="ignore"):
        for frames in certain.astype(int), np.log(certain.astype(float)):
            assert decoder.decode(frames)[0].text == "we see"


def with_value(value, columns):
    frames = np.tile(spoken("we"), (3000, 1))
    frames[-2, columns] = value
    return frames


@pytest.mark.parametrize(
    ("emissions", "message"),
    [
        (np.zeros((5, 28)), r"frames by 29 labels, and not \(5, 28\)$"),
        (np.zeros((29, 7)), "transpose"),
        (np.zeros((7, 30)), "lack the blank"),
        (np.zeros((2, 7, 29)), "decode_batch"),
        (np.zeros(29), r"not \(29,\)"),
        ([[0] * 29, [0]], "not all of one length"),
        ("frames.npy", "must be numbers"),
        (with_value(np.nan, 3), "frame 11998 of the emissions has a NaN"),
        (with_value(np.nan, 3)[-3:].astype("f2"), "frame 1 of the emissions has a NaN"),
        (with_value(np.inf, 3), "positive infinity"),
        (with_value(-np.inf, slice(None)), "no finite value"),
    ],
)
def test_bad_emissions_are_refused_and_a_stream_goes_on(decoder, emissions, message):
    stream = decoder.stream()
    words = stream.push(spoken("we "))
    with pytest.raises(lmstore.InputError, match=message):
        stream.push(emissions)
    assert [*words, *stream.finish(spoken("see"))] == ["we", "see"]


def test_bad_labels_and_settings(model, decoder, trained):
    for labels, message in [
        (["a", "b"], "no label is the blank"),
        ([], "no label is the blank"),
        (["", "<unk>"], "no label spells anything"),
        (["", 3], "must be a string"),
        (["", "a\0"], "NUL"),
        ({"": 0, "a": 2}, "no label has the column 1"),
    ]:
        with pytest.raises(lmstore.InputError, match=message):
            CTCDecoder(model, labels)
    for name, value in {"beam_width": 0, "weight": -1, "word_bonus": np.nan, "blank": 29}.items():
        with pytest.raises(lmstore.OptionError, match=name):
            CTCDecoder(model, LETTERS, **{name: value})
    with pytest.raises(TypeError, match="has no setting `alpha`"):
        decoder.with_settings(alpha=1)
    with pytest.raises(lmstore.OptionError, match="needs a model of words"):
        CTCDecoder(trained(random_text(0), tokens="char"), LETTERS, known_only=True)
    with pytest.raises(lmstore.InputError, match="utterance 1: "):
        decoder.decode_batch([NOISY[0], np.zeros((1, 1))])
    with pytest.raises(lmstore.QueryError, match="another model"):
        decoder.decode(NOISY[0], state=trained(random_text(0)).start())


def test_hotwords_hold_for_one_call(decoder):
    frames = spoken([*"ada lovel", ("e", "a"), ("s", "c"), ("s", "e"), *" is here"])
    assert decoder.decode(frames)[0].text != "ada lovelace is here"
    for hotwords in ["Ada  Lovelace"], ["xyzzy", "lovelace"], "lovelace":
        assert decoder.decode(frames, hotwords)[0].text == "ada lovelace is here"
    for hotwords in None, ["grace lovelace"], [""]:
        assert "lovelace" not in decoder.decode(frames, hotwords)[0].words
    known = spoken([*"the ", ("w", "f"), *"ar"])
    assert [decoder.decode(known, h)[0].text for h in ([], ["far"])] == ["the war", "the far"]
    with pytest.raises(lmstore.InputError, match="'r2d2' has a character that no label spells"):
        decoder.decode(frames, ["r2d2"])


def test_known_words_only(decoder, model):
    strict, frames = decoder.with_settings(known_only=True), spoken("we see zanzibar")
    assert all(word in model.vocab for word in strict.decode(frames)[0].words)
    assert strict.decode(frames, ["zanzibar"])[0].text == "we see zanzibar"


def test_lists_are_of_different_texts_best_first(decoder):
    for frames in *NOISY[:10], 3 * spoken("we"):
        found = decoder.decode(frames, nbest=5)
        assert found[0].text == decoder.decode(frames)[0].text
        assert len({each.text for each in found}) == 5
        assert [each.score for each in found] == sorted((e.score for e in found), reverse=True)


@FOREIGN_WORDS
@pytest.mark.parametrize("seed", range(4))
def test_a_stream_equals_decoding_at_once(decoder, seed):
    """It is long enough for the states and the steps to be tidied many times."""
    rng, hotwords = random.Random(seed), ["united states", "isil"] * (seed % 2)
    frames = np.concatenate(NOISY) if seed < 2 else random_frames(seed, 3000, len(LETTERS))
    (whole,) = decoder.decode(frames, hotwords)
    stream = decoder.stream(hotwords)
    for _ in range(2):
        words, done = [], 0
        while done < len(frames):
            size = rng.choice([0, 1, 3, 50])
            words += stream.push(frames[done : done + size])
            done += size
            assert len(stream.partial.text) < 150
        rest = stream.finish()
        assert ((*words, *rest.words), rest.score) == (whole.words, whole.score)
        assert (*(word.span for word in words), *rest.spans) == whole.spans
        assert (*(word.confidence for word in words), *rest.confidences) == whole.confidences
    assert pickle.loads(pickle.dumps(words[0])).span == whole.spans[0]


def test_the_guess_has_the_unfinished_word(decoder):
    stream = decoder.stream()
    settled = stream.push(spoken("the state of the uni"))
    assert [*settled, *stream.partial] == ["the", "state", "of", "the", "uni"]


def test_an_adaptive_model_remembers_the_last_utterance(trained):
    model = trained(plain(speeches(2010, 2012)), recipe="cache")
    decoder, predictor, state = CTCDecoder(model, LETTERS), model.predictor(), None
    stream = decoder.stream()
    for text in ["the american people"] * 2:
        expected = sum(map(predictor.feed, text.split())) + predictor.end()
        (best,) = decoder.decode(spoken(text), state=state)
        state = best.state
        assert [best.logprob, stream.finish(spoken(text)).logprob] == pytest.approx([expected] * 2)
    assert best.logprob > model.score(text)


def test_batches_copies_and_pickles_agree(decoder):
    expected = [decoder.decode(frames, ["isil"], 2) for frames in NOISY[:8]]
    settings = json.loads(json.dumps(vars(decoder.settings)))
    again = CTCDecoder(decoder.model.path, LETTERS, **settings)
    for twin in decoder, again, copy.deepcopy(decoder), pickle.loads(pickle.dumps(decoder)):
        assert twin.decode_batch(iter(NOISY[:8]), iter(["isil"]), 2, threads=3) == expected


def test_tuning_repairs_bad_weights_and_calibrates(decoder):
    poor = decoder.with_settings(weight=0.05, word_bonus=6, calibration=(0, 0, 0, 0))
    tuned = poor.tune(NOISY[:30], [text.upper() for text in TEXTS[:30]])
    assert poor.settings.weight == 0.05
    assert errors(tuned, 30) < min(errors(poor, 30) / 2, errors(decoder, 30) * 1.3)
    confidences = {True: [], False: []}
    for text, (found,) in zip(TEXTS[30:], tuned.decode_batch(NOISY[30:]), strict=True):
        for word, confidence in zip(found.words, found.confidences, strict=True):
            confidences[word in text.split()].append(confidence)
    assert np.mean(confidences[False]) < np.mean(confidences[True]) - 0.1
    every = confidences[True] + confidences[False]
    assert np.mean(every) == pytest.approx(len(confidences[True]) / len(every), abs=0.05)
    with pytest.raises(lmstore.InputError, match="2 utterances, but 1 references"):
        decoder.tune(NOISY[:2], TEXTS[:1])
