"""With no pruning, the CTC search finds what a sum over every alignment finds."""

import math
import random

import numpy as np
import pytest
from ctc_oracle import LetterModel, random_frames, text_masses
from oracle import KneserNey
from samples import random_text

import lmstore
from lmstore.decode import CTCDecoder

ORACLE = KneserNey(random_text(0), 3)
VOCABULARY = {word for line in random_text(0) for word in line.split()}
LN_10 = math.log(10)
# Each set of labels, and what they write.
STYLES = [
    (["", " ", "a", "b", "é"], ["", " ", "a", "b", "é"]),
    (["a", "|", "<pad>", "b", "<unk>"], ["a", " ", "", "b", ""]),
    (["▁b", "a", "▁ba", "▁", "<blk>"], [" b", "a", " ba", " ", ""]),
    (["[PAD]", "b", "##a", "##é", "ba"], ["", " b", "a", "é", " ba"]),
]


def check(model, seed, ln_probability, **settings):
    """`ln_probability` is of some words, or None if they are not allowed."""
    rng = random.Random(seed)
    labels, texts = STYLES[seed % len(STYLES)]
    frames = random_frames(seed, rng.randint(0, 5), len(labels))
    weight, word_bonus, penalty = rng.random() * 2, rng.uniform(-2, 3), rng.uniform(-1, 2)
    expected = {
        words: mass + weight * logprob + word_bonus * len(words)
        for words, mass in text_masses(frames, texts, penalty).items()
        if (logprob := ln_probability(words)) is not None
    }
    weights = {"weight": weight, "word_bonus": word_bonus, "blank_penalty": penalty}
    decoder = CTCDecoder(model, labels, 10_000, threshold=None, **weights, **settings)
    best = sorted(expected, key=expected.get, reverse=True)
    for nbest in (1, 8):
        found = decoder.decode(frames, nbest=nbest)
        assert [each.words for each in found] == best[:nbest]
        assert [each.score for each in found] == pytest.approx(
            [expected[words] for words in best[:nbest]], abs=1e-3
        )
    return found[0]


def known_only(words):
    return LN_10 * sum(ORACLE.scores(" ".join(words))) if set(words) <= VOCABULARY else None


@pytest.mark.parametrize("seed", range(24))
def test_known_words_only(small_path, seed):
    best = check(lmstore.open(small_path), seed, known_only, known_only=True)
    assert best.logprob == pytest.approx(sum(ORACLE.scores(best.text)), abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_unknown_words_are_spelt_by_a_letter_model(small_path, seed):
    # The model's own share for <unk> is replaced by about 1%.
    lift = -4.6 - LN_10 * ORACLE.logprob([], "<unk>") + 6

    alphabet = set("".join(STYLES[seed % len(STYLES)][1]))
    spelling = LetterModel(word for word in VOCABULARY if set(word) <= alphabet)

    def ln_probability(words):
        unknown = [word for word in words if word not in VOCABULARY]
        spelt = sum(lift + spelling.ln_probability(word) for word in unknown)
        return LN_10 * sum(ORACLE.scores(" ".join(words))) + spelt

    check(lmstore.open(small_path), seed, ln_probability, unknown_bonus=6)


@pytest.mark.parametrize("seed", range(24))
def test_hotwords_and_whole_phrases_earn_their_bonus(small_path, seed):

    def bonus(words):
        return 1.5 * (words.count("ba") + 2 * f" {'  '.join(words)} ".count(" b  a "))

    model, hotwords = lmstore.open(small_path), ["ba", "b a"]
    labels, texts = STYLES[0]
    frames = random_frames(seed, 5, len(labels))
    expected = {w: mass + bonus(w) for w, mass in text_masses(frames, texts).items()}
    plain = {"weight": 0, "word_bonus": 0, "blank_penalty": 0, "threshold": None}
    decoder = CTCDecoder(model, labels, 10_000, hotword_weight=1.5, **plain)
    found = {each.words: each.score for each in decoder.decode(frames, hotwords, 10_000)}
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_list_keeps_the_paths_that_lost_to_one_with_the_same_future(trained, seed):
    """Three words of a letter each. After each, a unigram model gives every path one future."""
    lines = ["a b é a a b"] * 3 + random_text(0)
    model, oracle, (labels, texts) = trained(lines, 1), KneserNey(lines, 1), STYLES[0]
    frames = random_frames(seed, 5, len(labels))
    frames[:, 0] = frames[::2, 1] = frames[1::2, 2:] = -60
    frames -= np.log(np.exp(frames).sum(axis=1, keepdims=True))
    expected = {
        words: mass + LN_10 * sum(oracle.scores(" ".join(words)))
        for words, mass in text_masses(frames, texts).items()
    }
    plain = {"weight": 1, "word_bonus": 0, "blank_penalty": 0}
    found = CTCDecoder(model, labels, 3, threshold=30, **plain).decode(frames, nbest=20)
    assert [each.words for each in found] == sorted(expected, key=expected.get)[::-1][:20]
    for each in found:
        assert each.score == pytest.approx(expected[each.words], abs=1e-3)
        assert each.logprob == pytest.approx(sum(oracle.scores(each.text)), abs=1e-4)


def test_a_character_model(trained):
    model = trained(random_text(0), 5, tokens="char")
    for seed in range(16):
        check(model, seed, lambda words: LN_10 * model.score(" ".join(words)))


@pytest.mark.parametrize(
    "options",
    [
        {"layout": "compact", "bits": 8},
        {"layout": "tiny"},
        {"recipe": "cache"},
        {"recipe": "class", "settings": {"classes": 4}},
    ],
)
def test_other_kinds_of_model(trained, options):
    model = trained(random_text(0), **options)

    def ln_probability(words):
        return LN_10 * model.score(" ".join(words)) if set(words) <= VOCABULARY else None

    for seed in range(8):
        check(model, seed, ln_probability, known_only=True)
