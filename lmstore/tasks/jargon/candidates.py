"""Count the words of a text that someone might say, and the phrases that they make."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np

from lmstore.text.corpus import Corpus
from lmstore.tokens.special import BOS, DOCUMENT, spell
from lmstore.tokens.table.characters import UNSPACED_LETTERS
from lmstore.workspace.column import Array

# In a shorter text, a name that occurs once is as much a term as any.
SHORT_TEXT = 20_000
LONGEST_WORD, MOST_DIGITS, MOST_CONTEXTS = 32, 3, 8
LONGEST_PHRASE, LONGEST_UNSPACED = 4, 12
# A phrase is only a fragment if a longer one holds this share of its uses.
MOST_INSIDE = 0.9
# A phrase holds at least this share of the uses of each of its words. A script with no spaces has a
# token for each character, and many words share those.
LEAST_COHESION, LEAST_COHESION_UNSPACED = 0.3, 0.03
_POSSESSIVE = re.compile(r"(?<=.)'s?$", re.IGNORECASE)
_UNSPACED = re.compile(f"[{UNSPACED_LETTERS}]")

# A length in tokens, and the places where those start.
_Repeat = tuple[int, Array]


@dataclass
class Candidate:
    """A word or a phrase, in its commonest spelling."""

    text: str
    count: int
    share: float
    """Of the text's words, or of SHORT_TEXT if that is more: in a few lines, any word is common."""
    contexts: list[str]
    """The tokens that stand before some of its uses; empty at the start of a sentence."""


def candidates_in(corpus: Corpus, min_count: int | None) -> Iterator[Candidate]:
    """Spellings that differ only in their capitals, or by a possessive, count as one."""
    ids = corpus.ids[0 : len(corpus.ids)]
    ids = ids[ids != DOCUMENT]
    tokens = ["" if number == BOS else spell(word) for number, word in enumerate(corpus.words)]
    stems = [_POSSESSIVE.sub("", token) for token in tokens]
    numbers: dict[str, int] = {}
    kinds = [numbers.setdefault(s.lower(), len(numbers)) if _is_spoken(s) else -1 for s in stems]
    text = np.array(kinds)[ids]
    total = int(np.count_nonzero(text >= 0))
    # The last is for the kind -1.
    is_unspaced = np.array([bool(_UNSPACED.match(word)) for word in [*numbers, ""]])
    least = min_count or (1 if total < SHORT_TEXT else 2)
    for length, places in _without_fragments(_repeats(text, least, is_unspaced), is_unspaced[text]):
        words = [stems[_commonest(ids[places + offset])] for offset in range(length)]
        sample = places[:: math.ceil(len(places) / MOST_CONTEXTS)]
        contexts = [tokens[before] for before in ids[sample - 1].tolist()]
        share = len(places) / max(total, SHORT_TEXT)
        yield Candidate(_written(words), len(places), share, contexts)


def _commonest(ids: Array) -> int:
    if (ids == ids[0]).all():
        return int(ids[0])
    values, counts = np.unique(ids, return_counts=True)
    return int(values[counts.argmax()])


def _written(words: list[str]) -> str:
    """No space stands beside a character of an unspaced script."""
    return re.sub(f" (?=[{UNSPACED_LETTERS}])|(?<=[{UNSPACED_LETTERS}]) ", "", " ".join(words))


def _is_spoken(word: str) -> bool:
    """It starts with a letter, and is neither an address nor a piece of code."""
    return (
        len(word) <= LONGEST_WORD
        and word[:1].isalpha()
        and sum(map(str.isdigit, word)) <= MOST_DIGITS
        and all(c.isalnum() or c in "'-&" or unicodedata.category(c)[0] == "M" for c in word)
    )


def _without_fragments(repeats: Iterator[_Repeat], is_unspaced: Array) -> Iterator[_Repeat]:
    """Where no spaces mark the words, each part of a name repeats too. The shortest come first."""
    size = len(is_unspaced)
    longer = np.zeros(size, np.int32)
    for length, group in groupby(reversed(list(repeats)), key=itemgetter(0)):
        these = np.zeros(size, np.int32)
        for _, places in group:
            if not is_unspaced[places[0]] or longer[places].max() < MOST_INSIDE * len(places):
                yield length, places
            for start in places, places + 1:
                these[start] = np.maximum(these[start], len(places))
        longer = these


def _repeats(text: Array, min_count: int, is_unspaced: Array) -> Iterator[_Repeat]:
    """Each word, and each phrase whose words keep together."""
    cohesion = np.where(is_unspaced, LEAST_COHESION_UNSPACED, LEAST_COHESION)
    places = np.flatnonzero(text >= 0)
    keys = text[places]
    least_with = cohesion * np.bincount(keys, minlength=len(cohesion))
    # For each place, the count that a phrase from there needs.
    least = np.maximum(least_with[keys], max(min_count, 2))
    for length in range(1, LONGEST_UNSPACED + 1):
        order = np.argsort(keys, kind="stable")
        places, least = places[order], least[order]
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        for group in np.flatnonzero(counts >= (least[starts] if length > 1 else min_count)):
            yield length, places[starts[group] : starts[group] + counts[group]]
        groups = np.repeat(np.arange(len(counts)), counts)
        # Every sentence has its end mark, so the next token is there.
        goes_on = (counts[groups] >= least) & (text[places + length] >= 0)
        if length >= LONGEST_PHRASE:
            goes_on &= is_unspaced[text[places + length]]
        places, following = places[goes_on], text[places[goes_on] + length]
        keys = groups[goes_on] * len(cohesion) + following
        least = np.maximum(least[goes_on], least_with[following])
