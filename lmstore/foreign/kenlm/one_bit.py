"""Find the model that KenLM really scores with, in a trie that was built with `-b 1`.

One bit has no code for a back-off weight other than 0. A context that has one gets the mark of
having no successors, so KenLM forgets it, and does not find the n-grams that it starts.
See formats/kenlm.md.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from lmstore.counting.assemble import value_rows
from lmstore.counting.sorter import Sorter
from lmstore.errors import InputError, warn
from lmstore.foreign.binary import ForeignLevel
from lmstore.foreign.importing import finish_table
from lmstore.limits import MAX_ORDER
from lmstore.smoothing.table import BackoffTable
from lmstore.workspace.column import Array, chunks

_MOST_LONGER_NGRAMS = 1_000_000
_REBUILD = "build it again with -b 2 or more"

# What KenLM remembers: the place in the table of the last word, of the last two, and so on.
_State = tuple[int, ...]


class _History(NamedTuple):
    """Some words after which KenLM remembers more than it would without the first of them."""

    words: tuple[int, ...]
    state: _State
    without_first: _State


def lost_its_weights(levels: list[ForeignLevel]) -> bool:
    """Return whether a quantised trie has middle orders, and no weight in them but 0 and -0.0."""
    return len(levels) > 1 and not any(
        weights[where].any()
        for level in levels
        if (weights := level.backoffs) is not None
        for where in chunks(len(weights))
    )


def flag_kept_contexts(levels: list[ForeignLevel]) -> None:
    """Turn the weight 0 into 1, since a table does not tell it from -0.0."""
    for level in levels:
        if (weights := level.backoffs) is not None:
            for where in chunks(len(weights)):
                weights[where] = (~np.signbit(weights[where])).astype(np.float32)


def as_kenlm_scores(table: BackoffTable, name: str) -> BackoffTable:
    """Return a table that scores as KenLM does, from one whose kept contexts are flagged."""
    trie, middle = table.trie, range(2, table.trie.order)
    flags = (trie.from_contexts(order + 1, table.backoffs[order]) for order in middle)
    if all(column[where].all() for column in flags for where in chunks(len(column))):
        zeros = {order: trie.space.column(np.float32, len(trie.levels[order])) for order in middle}
        return BackoffTable(trie, table.logprobs, table.backoffs | zeros)
    longer = list(_Walk(table, name).longer_ngrams())
    order = 2 + len(longer)
    sorter = Sorter(trie.space, order, extra=2)
    sorter.add(value_rows(ids, order, *table.values(1, where)) for where, ids in trie.rows(1))
    sorter.add(value_rows(ids, order, table.logprobs[2][where], 0) for where, ids in trie.rows(2))
    sorter.add(value_rows(ids, order, scores, 0) for ids, scores in longer)
    warn(
        f"{name} was built with -b 1, which hides n-grams above order 2 from KenLM; they are left "
        f"out, so that the scores stay the same; to use them, {_REBUILD}"
    )
    return finish_table(sorter, trie.words, keep_order=True)


class _Walk:
    """Follows KenLM's states from the few contexts that it keeps: those whose weight was 0.

    Such a context brings its forgotten suffixes back, so a score may depend on more words than the
    file's order.
    """

    def __init__(self, table: BackoffTable, name: str) -> None:
        self._table, self._name = table, name
        self._successors = cache(self._read_successors)

    def longer_ngrams(self) -> Iterator[tuple[Array, Array]]:
        """Yield the words and the scores of the n-grams that KenLM uses, for each order from 3."""
        histories, length, total = list(self._remembered_pairs()), 2, 0
        while histories:
            ngrams, scores, following = [], [], []
            for words, state, shorter in histories:
                for word in self._successors(len(shorter) + 1, state[len(shorter)]):
                    found = self._found(state, word)
                    ngrams.append((*words, word))
                    scores.append(self._table.logprobs[len(found)][found[-1] : found[-1] + 1][0])
                    kept, otherwise = self._kept(found), self._kept(self._found(shorter, word))
                    if len(kept) > len(otherwise):
                        following.append(_History(ngrams[-1], kept, otherwise))
                if total + len(ngrams) > _MOST_LONGER_NGRAMS or (ngrams and length == MAX_ORDER):
                    raise InputError(
                        f"{self._name} was built with -b 1, and its scores depend on histories too "
                        f"long or too many to convert; use it as it is, or {_REBUILD}"
                    )
            if ngrams:
                yield np.array(ngrams, np.uint32), np.array(scores, np.float32)
            histories, length, total = following, length + 1, total + len(ngrams)

    def _remembered_pairs(self) -> Iterator[_History]:
        for where, ids in self._table.trie.rows(2):
            for row in np.flatnonzero(self._table.backoffs[2][where]).tolist():
                first, last = ids[row].tolist()
                yield _History((first, last), (last, where.start + row), (last,))

    def _read_successors(self, length: int, place: int) -> dict[int, int]:
        """The words that follow one n-gram of `length`, each with the longer n-gram's place."""
        level = self._table.trie.levels[length + 1]
        start, stop = level.starts[place : place + 2].tolist()
        return dict(zip(level.words[start:stop].tolist(), range(start, stop), strict=True))

    def _found(self, state: _State, word: int) -> _State:
        """The places of the n-grams that end in `word`, as far back as `state` reaches."""
        places = [word]
        for length, context in enumerate(state, 1):
            if (place := self._successors(length, context).get(word)) is None:
                break
            places.append(place)
        return tuple(places)

    def _kept(self, found: _State) -> _State:
        """The state that follows: up to the longest n-gram that is flagged."""
        for length in range(min(len(found), self._table.trie.order - 1), 1, -1):
            place = found[length - 1]
            if self._table.backoffs[length][place : place + 1][0]:
                return found[:length]
        return found[:1]
