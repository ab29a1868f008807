"""Which words a model keeps, and their ids."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lmstore.errors import warn
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text._words import Words
from lmstore.tokens.special import SPECIAL_WORDS, UNK, UNKNOWN_IN_CAPITALS
from lmstore.workspace.column import Array

WordList = StrPath | Iterable[str]

SPECIALS = len(SPECIAL_WORDS)


def has_capitals_as_a_word(words: Words | None) -> bool:
    """Whether <UNK> is an ordinary word here, as it is in models that release 1.0.0 trained."""
    return words is not None and words.get(UNKNOWN_IN_CAPITALS) is not None


def by_falling(weights: Array, words: Words) -> Array:
    """Return the ids sorted: the special words first, then by falling weight, then by bytes."""
    ids = words.alphabetical()
    ids = ids[ids >= SPECIALS]
    ids = ids[np.argsort(-weights[ids].astype(np.float64), kind="stable")]
    return np.concatenate([np.arange(SPECIALS, dtype=np.uint32), ids])


class WordChoice(NamedTuple):
    """The vocabulary is `listed`, or else the text's words; of those, the `max_words` most
    frequent. A `min_count` above 1 also drops the rarer words. <UNK> counts as <unk>, unless
    `capitals_are_a_word`."""

    listed: Words | None = None
    max_words: int | None = None
    min_count: int = 1
    capitals_are_a_word: bool = False

    def apply(self, seen: Words, frequencies: Array) -> tuple[Words, Array]:
        """The vocabulary, by falling frequency, and each seen word's id in it."""
        words = seen
        if self.listed is not None:
            places = self.listed.ids_in(seen)
            total = int(frequencies[UNK] + frequencies[SPECIALS:].sum())
            words, frequencies = self.listed, np.where(places >= 0, frequencies[places], 0)
            if total > 10 * frequencies[SPECIALS:].sum():
                warn(
                    "over 90% of the text's words are not in "
                    + Option("vocab")
                    + "; is it one word a line?"
                )
        kept = by_falling(frequencies, words)
        if self.min_count > 1:
            kept = kept[: SPECIALS + np.count_nonzero(frequencies[SPECIALS:] >= self.min_count)]
        chosen = words.select(kept if self.max_words is None else kept[: SPECIALS + self.max_words])
        return chosen, np.maximum(seen.ids_in(chosen), UNK).astype(np.uint32)


def renumbering(kept: Array, size: int) -> Array:
    """Each old id's place in `kept`; the words left out become <unk>."""
    new_ids = np.zeros(size, np.uint32)
    new_ids[kept] = np.arange(len(kept))
    return new_ids
