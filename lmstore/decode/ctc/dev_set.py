"""Utterances whose texts are known, and how well some settings decode them."""

from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.comparing import comparable, warn_of_style
from lmstore.decode.ctc.settings import Settings
from lmstore.decode.ctc.transcript import Transcript
from lmstore.decode.word_errors import word_errors
from lmstore.errors import InputError

# Wrong letters count too, since they tell apart settings that get the same words wrong.
_LETTER_COST = 0.1


class DevSet:
    """Some utterances, a way to decode them all, and their right words. Case is ignored."""

    def __init__(
        self,
        decode_all: Callable[[Settings], Sequence[Transcript]],
        references: Iterable[str],
        utterance_count: int,
        separator: str,
    ) -> None:
        self.decode_all, self._separator = decode_all, separator
        # Each costs a pass over every utterance, and the searches ask for some again.
        self.cost = cache(self._cost)
        self._cost_of_text = cache(self._uncached_cost_of_text)
        texts = [references] if isinstance(references, str) else list(references)
        if not all(isinstance(text, str) for text in texts):
            raise InputError("each reference must be a string")
        if len(texts) != utterance_count:
            raise InputError(f"there are {utterance_count} utterances, but {len(texts)} references")
        self._references = list(map(self._units, texts))
        self.word_count = sum(map(len, self._references))
        if not self.word_count:
            raise InputError("tuning needs references with words in them")

    def _units(self, text: str) -> list[str]:
        words = comparable(text).casefold().split()
        return words if self._separator else list("".join(words))

    def _cost(self, settings: Settings) -> float:
        texts = [found.text for found in self.decode_all(settings)]
        return sum(map(self._cost_of_text, range(len(texts)), texts))

    def _uncached_cost_of_text(self, number: int, text: str) -> float:
        right, units = self._references[number], self._units(text)
        if units == right:
            return 0
        letters = word_errors(" ".join(right), " ".join(units)) if self._separator else 0
        return word_errors(right, units) + _LETTER_COST * letters

    def rightness(self, settings: Settings) -> NDArray[np.float64]:
        """For every decoded word in turn: 1 if it is right, and else 0."""
        marks, decoded = [], self.decode_all(settings)
        warn_of_style(self._references, [self._units(found.text) for found in decoded])
        for right, found in zip(self._references, decoded, strict=True):
            # With no spaces, a word is several units, and is right only if they all are.
            parts = [self._units(word) or [""] for word in found.words]
            units = [unit for part in parts for unit in part]
            is_right = np.zeros(len(units))
            for _, start, size in SequenceMatcher(None, right, units, False).get_matching_blocks():
                is_right[start : start + size] = 1
            starts = np.cumsum([0, *map(len, parts)])[:-1]
            marks.append(np.minimum.reduceat(is_right, starts) if parts else is_right)
        return np.concatenate(marks)
