"""With a lexicon, the search finds what brute force and flashlight find."""

import math
import pickle
import random
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from ctc_cases import LN_10, cuts, exact_decoder, heard, label_masses, said, streamed
from ctc_oracle import LETTERS, random_frames
from emissions import noisy_emissions
from expected import OVERRULES
from oracle import KneserNey
from samples import library

import lmstore
from lmstore import InputError, ModelWarning
from lmstore.decode import CTCDecoder

# Homophones, a word with two spellings, and words that start others.
TOY = {"x": ["A"], "y": ["A"], "z": ["A B", "B B"], "w": ["B"], "v": ["A B A"]}
PHONES = ["", "SIL", "AY", "S", "IY", "DH", "AH", "T", "UW", "G", "OW", "Z", "R", "EH", "D"]
SOUNDS = {
    "i": "AY",
    "eye": "AY",
    "see": "S IY",
    "sea": "S IY",
    "seas": "S IY Z",
    "seed": "S IY D",
    "the": ["DH AH", "DH IY"],
    "to": "T UW",
    "two": "T UW",
    "too": "T UW",
    "go": "G OW",
    "zed": "Z EH D",
    "dee": "D IY",
    "di": "D IY",
}
TEXT = ["i see the sea", "i go to the sea", "i see two seas", "i go too", "the eye", "the seed"]


@pytest.fixture
def decoder(trained):
    return CTCDecoder(trained(TEXT * 3), PHONES, lexicon=SOUNDS, weight=1, threshold=15)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("gap", [(), ("|",)])
def test_every_alignment_and_every_reading_is_counted(trained, order, gap):
    rng = random.Random(0)
    lines = [" ".join(rng.choices(list(TOY), k=rng.randint(1, 5))) for _ in range(60)]
    model, oracle, labels = trained(lines, order), KneserNey(lines, order), ["", "A", "B", *gap]
    words_of = defaultdict(list)
    for word, spellings in TOY.items():
        for spelling in spellings:
            words_of[tuple(spelling.split())].append(word)
    words_of["|",] = [None]
    lexicon = {word: [each.split() for each in spellings] for word, spellings in TOY.items()}
    decoder = exact_decoder(model, labels, lexicon=lexicon, word_bonus=0.5)
    for seed in range(10):
        frames, masses = random_frames(seed, seed % 5 + 1, len(labels)), defaultdict(float)
        for sequence, mass in label_masses(frames, labels).items():
            for parts in cuts(sequence):
                for words in product(*(words_of[part] for part in parts)):
                    masses[" ".join(filter(None, words))] += mass
        expected = {
            text: math.log(mass) + LN_10 * sum(oracle.scores(text)) + 0.5 * len(text.split())
            for text, mass in masses.items()
        }
        found = decoder.decode(frames, nbest=5)
        best = sorted(expected.values(), reverse=True)[:5]
        assert [each.score for each in found] == pytest.approx(best, abs=1e-3)
        for each in found:
            assert each.score == pytest.approx(expected[each.text], abs=1e-3)
            assert each.logprob == pytest.approx(sum(oracle.scores(each.text)), abs=1e-4)


@pytest.mark.parametrize(
    "sounds, text",
    [
        ("AY S IY DH AH S IY", "i see the sea"),
        ("AY G OW T UW DH IY S IY", "i go to the sea"),
        ("AY S IY T UW S IY Z", "i see two seas"),
        ("SIL AY SIL G OW T UW SIL", "i go too"),
        ("DH IY AY", "the eye"),
        ("DH AH S IY D", "the seed"),
        ("AY S IY Z EH D", "i see zed"),
    ],
)
def test_context_tells_homophones_apart(decoder, sounds, text):
    for each in decoder, pickle.loads(pickle.dumps(decoder)):
        assert heard(each, sounds.split(), sure=1 - 1e-7) == text


def test_a_list_has_the_other_homophones(decoder):
    found = decoder.decode(said("AY G OW T UW".split(), PHONES, 1 - 1e-7), nbest=6)
    texts = {f"{first} go {last}" for first in ("i", "eye") for last in ("to", "two", "too")}
    assert {each.text for each in found} == texts


@pytest.mark.parametrize(
    "sounds, hotword, text",
    [
        ("AY S IY D IY", "dee", "i see dee"),
        ("AY S IY D IY", "Di", "i see di"),
        ("AY G OW T UW", "two", "i go two"),
        ("DH IY S IY", "the see", "the see"),
        ("DH AH S IY", "the see", "the see"),
    ],
)
def test_a_hotword_picks_its_homophone(decoder, sounds, hotword, text):
    assert heard(decoder.with_settings(weight=0.3), sounds.split(), {hotword: 2}) == text


def test_a_hotword_that_the_lexicon_lacks_is_named(decoder):
    with pytest.raises(InputError, match="'ocean' has a word that the lexicon lacks"):
        heard(decoder, ["AY"], ["ocean"])
    with pytest.warns(ModelWarning, match="'the ocean'.*left out"):
        assert heard(decoder, ["D", "IY"], ["the ocean", "di"]) == "di"


def test_spans_leave_out_the_silence(decoder):
    (best,) = decoder.decode(said("SIL AY SIL G OW T UW SIL".split(), PHONES))
    assert best.spans == ((2, 3), (6, 9), (10, 13))


def test_a_guess_has_the_last_word_once_it_is_whole(decoder):
    stream = decoder.stream()
    settled = stream.push(said("AY G".split(), PHONES))
    assert [*settled, *stream.partial] == ["i"]
    settled += stream.push(said(["OW"], PHONES))
    assert [*settled, *stream.partial] == ["i", "go"]


@OVERRULES
@pytest.mark.parametrize("size", [1, 7])
def test_a_stream_gives_what_one_call_gives(decoder, size):
    clear = said("AY S IY DH AH S IY SIL AY G OW T UW Z EH D".split() * 6, PHONES)
    for seed in range(5):
        frames = np.maximum(clear, -6) + random_frames(seed, *clear.shape, spread=1.5)
        (whole,) = decoder.decode(frames)
        settled, rest = streamed(decoder, frames, size)
        assert settled and (*settled, *rest) == whole.words
        assert (*(word.span for word in settled), *rest.spans) == whole.spans
        assert rest.score == pytest.approx(whole.score)


def test_flashlight_finds_the_same(real, arpa):
    library("flashlight")
    from flashlight.lib.text import decoder as fl
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    model = lmstore.open(real / "model.lms")
    words = [word for word in model.vocab if set(word) <= set(LETTERS)]
    peer_model, trie = KenLM(arpa, Dictionary([*words, "<unk>"])), fl.Trie(len(LETTERS), 1)
    for number, word in enumerate(words):
        unigram = peer_model.score(peer_model.start(False), number)[1]
        trie.insert([*map(LETTERS.index, word + " ")], number, unigram)
    trie.smear(fl.SmearingMode.MAX)
    options = fl.LexiconDecoderOptions(
        500, len(LETTERS), 30, 0.6 * LN_10, 0.5, -np.inf, 0, True, fl.CriterionType.CTC
    )
    peer = fl.LexiconDecoder(options, trie, peer_model, 1, 0, len(words), [], False)
    lexicon = {word: [*word, "|"] for word in words}
    ours = exact_decoder(
        model, LETTERS, lexicon=lexicon, weight=0.6, word_bonus=0.5, beam_width=500
    )
    spoken = ["the state of our union is strong", "we will pay for it", "thank you all"]
    for seed, text in enumerate(spoken * 2):
        # It counts a word only once a space follows.
        frames = np.concatenate([noisy_emissions(text, seed), said([" "], LETTERS, 1 - 1e-9)[:1]])
        theirs, (best,) = peer.decode(frames.ctypes.data, *frames.shape)[0], ours.decode(frames)
        assert list(best.words) == [words[word] for word in theirs.words if word >= 0]
        assert best.score == pytest.approx(theirs.score, abs=0.05)
