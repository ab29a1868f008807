"""Decode with flashlight's lexicon search and an lmstore model, as docs/decoding.md does."""

import math

from emissions import LABELS
from flashlight.lib.text import decoder as flashlight
from flashlight.lib.text.dictionary import Dictionary
from job_support import ORACLE, assert_close, assert_equal, train
from misheard import ACOUSTIC_SCORE, EMISSIONS, HEARD, SPOKEN

from lmstore.compat.flashlight import LanguageModel

WORDS = sorted({*SPOKEN.split(), *HEARD.split()})
BLANK, SPACE = LABELS.index(""), LABELS.index(" ")


def decode(path, weight):
    model = LanguageModel(path, Dictionary([*WORDS, "<unk>"]))
    trie, start = flashlight.Trie(len(LABELS), SPACE), model.start(False)
    for number, word in enumerate(WORDS):
        trie.insert([*map(LABELS.index, word), SPACE], number, model.score(start, number)[1])
    trie.smear(flashlight.SmearingMode.MAX)
    options = flashlight.LexiconDecoderOptions(
        30, 10, 25, weight, 0, -math.inf, 0, False, flashlight.CriterionType.CTC
    )
    decoder = flashlight.LexiconDecoder(options, trie, model, SPACE, BLANK, len(WORDS), [], False)
    best = decoder.decode(EMISSIONS.ctypes.data, *EMISSIONS.shape)[0]
    return " ".join(WORDS[number] for number in best.words if number >= 0), best.score


path = train()
assert_equal(decode(path, weight=0)[0], HEARD)
text, score = decode(path, weight=1)
assert_equal(text, SPOKEN)
assert_close([score], [ACOUSTIC_SCORE + sum(ORACLE.scores(SPOKEN))])
