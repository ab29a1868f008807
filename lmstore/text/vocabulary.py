"""Which words a model keeps, and their ids."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lmstore.errors import InputError, warn
from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text._words import Words
from lmstore.text.blocks import read_lines
from lmstore.text.compression import display_name
from lmstore.text.word_lists import given_strings, given_words, listed_words
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, UNK, UNKNOWN_IN_CAPITALS, unspell
from lmstore.workspace.column import Array

WordList = StrPath | Iterable[str]

SPECIALS = len(SPECIAL_WORDS)


def read_word_list(
    source: WordList, rules: TextRules, encoding: str | None, capitals_are_a_word: bool = False
) -> Words:
    """The words of a vocabulary file or of a caller's list, spelled as `rules` spell text."""
    kind, rules = rules.kind, rules.for_tokens
    if isinstance(source, str | os.PathLike):
        name = display_name(source)
        rows = listed_words([line for _, line in read_lines(source, encoding)], name)
    else:
        name = "the vocabulary"
        rows = given_words([rules.token(unspell(word)) for word in given_strings(source, name)])
    words = Words()
    for number, row in rows.items():
        for word in rules.rewrite(b" ".join(row)).split():
            if len(word) > MAX_TOKEN_BYTES:
                raise InputError.at(
                    name, number, f"a word is longer than the limit of {MAX_TOKEN_BYTES:,} bytes"
                )
            if capitals_are_a_word or word != UNKNOWN_IN_CAPITALS:
                words.add(word)
    if len(words) == SPECIALS:
        raise InputError(f"{name}: no words; a vocabulary lists one word a line")
    for word in kind.extra_words:
        words.add(word)
    return words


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
