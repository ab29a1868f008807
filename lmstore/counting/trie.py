"""The n-grams of every order, sorted, as a forward trie in scratch columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from lmstore.counting._search import find_successors
from lmstore.text._words import Words
from lmstore.workspace.column import CHUNK, Array, Column, chunks
from lmstore.workspace.space import Workspace

ABSENT = 0xFFFFFFFF


@dataclass(frozen=True)
class Span:
    """Some neighbouring contexts and all their n-grams: the unit of work on a level."""

    contexts: slice
    ngrams: slice


class Siblings:
    """Moves numbers between the contexts of a span and their n-grams."""

    def __init__(self, starts: Array) -> None:
        self.starts = starts - starts[0]
        self.sizes = np.diff(self.starts)

    @cached_property
    def owners(self) -> Array:
        """Each n-gram's context."""
        return np.cumsum(np.bincount(self.starts[1:-1], minlength=self.starts[-1] + 1)[:-1])

    def total(self, values: Array) -> Array:
        return np.bincount(self.owners, values, len(self.sizes)).astype(np.float64, copy=False)

    def largest(self, values: Array) -> Array:
        result = np.zeros(len(self.sizes), values.dtype)
        np.maximum.at(result, self.owners, values)
        return result

    def spread(self, values: Array) -> Array:
        return values.take(self.owners, axis=0)


@dataclass
class Level:
    """The n-grams of one order. Their contexts are the n-grams of the order below.

    `starts[c]` to `starts[c + 1]` are the n-grams after context c, and `words` are their last
    words. `suffixes` places each n-gram, less its oldest word, in the order below.
    """

    starts: Column
    words: Column
    suffixes: Column

    def __len__(self) -> int:
        return len(self.words)

    @cached_property
    def spans(self) -> list[Span]:
        return [span for where in chunks(len(self.starts) - 1) for span in self.spans_of(where)]

    def spans_of(self, contexts: slice) -> Iterator[Span]:
        starts = self.starts[contexts.start : contexts.stop + 1].astype(np.int64)
        first = 0
        while first < len(starts) - 1:
            last = max(int(np.searchsorted(starts, starts[first] + CHUNK, "right")) - 1, first + 1)
            yield Span(
                slice(contexts.start + first, contexts.start + last),
                slice(int(starts[first]), int(starts[last])),
            )
            first = last

    def siblings(self, span: Span) -> Siblings:
        return Siblings(self.starts[span.contexts.start : span.contexts.stop + 1])


@dataclass
class Trie:
    """Every prefix and every suffix of an n-gram is an n-gram, and every word is a unigram.

    One that is not `linked` is a plain trie of symbols: it has no suffixes, and no use for `words`.
    """

    space: Workspace
    words: Words
    levels: dict[int, Level]
    linked: bool = True

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def sizes(self) -> list[int]:
        return [len(level) for level in self.levels.values()]

    def rows(self, order: int) -> Iterator[tuple[slice, Array]]:
        """The n-grams of one order in full: their places, and a row of ids for each."""
        if order == 0:
            yield slice(0, 1), np.empty((1, 0), np.uint32)
            return
        level = self.levels[order]
        for contexts, prefixes in self.rows(order - 1):
            for span in level.spans_of(contexts):
                rows = np.empty((span.ngrams.stop - span.ngrams.start, order), np.uint32)
                rows[:, :-1] = level.siblings(span).spread(
                    prefixes[span.contexts.start - contexts.start :]
                )
                rows[:, -1] = level.words[span.ngrams]
                yield span.ngrams, rows

    def from_contexts(self, order: int, values: Column) -> Column:
        """For each n-gram of `order`, the value of its context."""
        level = self.levels[order]
        result = self.space.column(values.dtype, len(level))

        def fill(span: Span) -> None:
            result[span.ngrams] = level.siblings(span).spread(values[span.contexts])

        self.space.each(fill, level.spans)
        return result

    def from_suffixes(self, order: int, values: Column) -> Column:
        """For each n-gram of `order`, the value of its suffix."""
        return self.space.gather(values, self.levels[order].suffixes)

    def onto_suffixes(self, order: int, values: Column, combine: np.ufunc = np.add) -> Column:
        """For each n-gram of the order below, the sum over those that it is the suffix of."""
        level = self.levels[order]
        return self.space.tally(level.suffixes, len(level.starts) - 1, values, combine)

    def context_totals(self, order: int, term: Callable[..., Array], *inputs: Column) -> Column:
        """For each context, the sum over its n-grams of a `term` of their `inputs`."""
        return self._reduce(order, np.float64, lambda kin, *parts: kin.total(term(*parts)), inputs)

    def context_maxima(self, order: int, values: Column) -> Column:
        return self._reduce(order, values.dtype, Siblings.largest, (values,))

    def _reduce(
        self, order: int, dtype: DTypeLike, reduce: Callable[..., Array], inputs: tuple[Column, ...]
    ) -> Column:
        level = self.levels[order]
        result = self.space.column(dtype, len(level.starts) - 1)

        def fill(span: Span) -> None:
            parts = (column[span.ngrams] for column in inputs)
            result[span.contexts] = reduce(level.siblings(span), *parts)

        self.space.each(fill, level.spans)
        return result

    def find(self, order: int, contexts: Column, words: Column) -> Column:
        """The place of each context and word among the n-grams of `order`, or ABSENT."""
        level = self.levels[order]
        found = self.space.column(np.uint32, len(words))
        for number, window in enumerate(self._windows(level)):
            self._find_in_window(level, window, contexts, words, found, fresh=number == 0)
        return found

    def _find_in_window(
        self, level: Level, window: Span, contexts: Column, words: Column, out: Column, fresh: bool
    ) -> None:
        first = window.contexts.start
        starts, held = level.starts[first : window.contexts.stop + 1], level.words[window.ngrams]

        def search(where: slice) -> None:
            found = np.full(where.stop - where.start, ABSENT, np.uint32) if fresh else out[where]
            find_successors(contexts[where], words[where], first, starts, held, found)
            out[where] = found

        self.space.each(search, chunks(len(words)))

    def _windows(self, level: Level) -> list[Span]:
        """Spans joined while they fit the budget."""
        windows = [Span(slice(0, 0), slice(0, 0))]
        for span in level.spans:
            contexts = slice(windows[-1].contexts.start, span.contexts.stop)
            ngrams = slice(windows[-1].ngrams.start, span.ngrams.stop)
            entries = contexts.stop - contexts.start + ngrams.stop - ngrams.start
            if 4 * entries <= self.space.spare // 2:
                windows[-1] = Span(contexts, ngrams)
            else:
                windows.append(span)
        return windows
