"""Text without spaces as a source: the words that start at each character."""

import math
from collections import Counter
from itertools import accumulate

from lmstore.decode.lattice import Candidate, Lattice
from lmstore.predict._model import Model
from lmstore.tokens.special import UNK, spell, unspell

LONGEST_WORD = 48
LONGEST_UNKNOWN_WORD = 20
# The log10 share of running words that are taken to be outside the vocabulary.
_UNKNOWN_RATE = -1.7
_SAMPLE_WORDS = 4000


class Segmenter:
    """Known words come from the vocabulary. Any other stretch of text
    is a candidate too, scored by how the vocabulary's own words are spelled."""

    def __init__(self, model: Model) -> None:
        self._model = model
        size = len(model.vocab)
        words = [model.vocab.word(i) for i in range(3, size, size // _SAMPLE_WORDS + 1)]
        letters = Counter(" ".join(words) + " ")
        self._unseen = -math.log10(letters.total() + len(letters) + 1)
        self._costs = {letter: math.log10(n + 1) + self._unseen for letter, n in letters.items()}
        # A model that never saw <unk> gives it the share of one word, and not of all new words.
        unknown = model.advance(model.start(bos=False), UNK)[0]
        self._opening = max(_UNKNOWN_RATE - unknown, 0) + self._costs[" "]
        if model.tokens == "char":
            # The model spells words itself.
            self._unseen, self._costs, self._opening = 0, {}, 0
        self._held = ""

    def lattice(self, text: str) -> Lattice:
        """The rest of a sentence, or all of it. White space in it always ends a word."""
        text, self._held = self._held + text, ""
        return self._lattice(text, len(text))

    def piece(self, text: str) -> Lattice:
        """For a Stream: as much of the text so far as no later character can change."""
        text = self._held + text
        length = max(len(text) - LONGEST_WORD, 0)
        self._held = text[length:]
        return self._lattice(text, length)

    def _lattice(self, text: str, length: int) -> Lattice:
        return Lattice([self._candidates(text[at : at + LONGEST_WORD], at) for at in range(length)])

    def _candidates(self, ahead: str, position: int) -> list[Candidate]:
        if ahead[0].isspace():
            return [Candidate(None, 0, position + 1)]
        ahead = ahead.split(None, 1)[0]
        rewritten = spell(self._model._engine.rules.rewrite(unspell(ahead)))
        vocab, spelled = self._model.vocab, rewritten if len(rewritten) == len(ahead) else ahead
        known = {n for n in range(1, len(ahead) + 1) if spelled[:n] in vocab}
        costs = (
            self._costs.get(letter, self._unseen) for letter in rewritten[:LONGEST_UNKNOWN_WORD]
        )
        unknown = dict(zip(range(1, len(ahead) + 1), accumulate(costs), strict=False))
        scores = {n: self._opening + cost for n, cost in unknown.items()} | dict.fromkeys(
            known, 0.0
        )
        return [Candidate(ahead[:n], score, position + n) for n, score in scores.items()]
