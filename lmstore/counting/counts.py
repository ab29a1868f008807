"""The count table that every estimator reads."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from lmstore import progress
from lmstore.counting._grow import Payload
from lmstore.counting._sort import sort_rows
from lmstore.counting._windows import places_of, windows_at
from lmstore.counting.assemble import assemble, grow_ranges, link_suffixes
from lmstore.counting.sorter import Run, SortedRows, Sorter
from lmstore.counting.trie import Trie
from lmstore.text.corpus import Corpus
from lmstore.tokens.special import BOS, DOCUMENT
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

_RANGE_ROWS, _MOST_RANGES = 1 << 20, 64


@dataclass
class CountTable:
    """How often each n-gram occurred. The unigram <s>, which is never predicted, counts 0."""

    trie: Trie
    counts: dict[int, Column]

    def up_to(self, order: int) -> "CountTable":
        levels = {number: self.trie.levels[number] for number in range(1, order + 1)}
        trie = Trie(self.trie.space, self.trie.words, levels)
        return CountTable(trie, {number: self.counts[number] for number in levels})

    def predecessors(self, order: int, only_once: bool = False) -> Column:
        """How many different words came before each n-gram, or came before it exactly once.

        The top order has no such record, and nothing comes before <s>: those keep their counts.
        """
        trie, raw = self.trie, self.counts[order]
        if order == trie.order:
            return raw
        if only_once:
            once = trie.space.compute(np.uint32, lambda counts: counts == 1, self.counts[order + 1])
            counted = trie.onto_suffixes(order + 1, once)
        else:
            counted = trie.space.tally(trie.levels[order + 1].suffixes, len(raw))
        # In counts that came with a cut-off, an n-gram may have lost every predecessor.
        least = 0 if only_once else 1
        result = trie.space.compute(
            raw.dtype, lambda before, own: np.maximum(before, np.minimum(own, least)), counted, raw
        )
        first, last = BOS, BOS + 1
        for length in range(2, order + 1):
            starts = trie.levels[length].starts
            first, last = (int(starts[edge : edge + 1][0]) for edge in (first, last))
        for where in chunks(last - first):
            result[first + where.start :] = raw[first + where.start : first + where.stop]
        return result


def _sort_windows(space: Workspace, ids: Column, order: int, where: slice) -> Run:
    held, count = ids[where.start : where.stop + order - 1], where.stop - where.start
    rows = windows_at(held, places_of(held[:count], 0, DOCUMENT, count), order)
    column = space.shared_column((np.uint32, (order,)))
    column.append(sort_rows(rows, order))
    return Run(column, 0, len(column))


def _sorted_range(ids: Array, order: int, first_words: range, count: int) -> list[Array]:
    places = places_of(ids, first_words.start, first_words.stop, count)
    return [sort_rows(windows_at(ids, places, order), order)]


def _ranges_in_memory(space: Workspace, corpus: Corpus, order: int) -> list[SortedRows] | None:
    """Rows that are picked out by their first words are sorted only once, and are never stored.

    Each range takes a pass over all the ids, so this is None for a long text or a small budget.
    """
    if space.cluster or len(corpus.ids) > _MOST_RANGES * _RANGE_ROWS:
        return None
    size = len(corpus.words)
    if corpus.ids.nbytes + 16 * size > space.spare // 4:
        return None
    ids = corpus.ids[:]
    # The last count is that of the marks between documents.
    frequencies = np.zeros(size + 1, np.int64)
    for where in chunks(len(ids)):
        np.add.at(frequencies, np.minimum(ids[where], size), 1)
    before = np.append(0, np.cumsum(frequencies[:size]))
    edges = np.unique([0, *np.searchsorted(before, range(0, before[-1], _RANGE_ROWS)), size])
    counts = np.diff(before[edges])
    if counts.max() * space.threads * (8 * order + 12) > space.spare // 2:
        return None
    return [
        partial(_sorted_range, ids, order, range(low, high), count)
        for (low, high), count in zip(pairwise(edges), counts, strict=True)
    ]


def count_ngrams(space: Workspace, corpus: Corpus, order: int) -> CountTable:
    """Count all the n-grams of a text, up to `order`."""
    words, dtype = corpus.words, np.uint64 if len(corpus.ids) >> 32 else np.uint32
    if ranges := _ranges_in_memory(space, corpus, order):
        trie, counts = grow_ranges(
            space, order, ranges, words, len(words), Payload.OCCURRENCE, dtype
        )
        del ranges
        link_suffixes(trie)
    else:
        sorter, task = Sorter(space, order), partial(_sort_windows, space, corpus.ids, order)
        blocks = chunks(len(corpus.ids), sorter.block_rows(len(corpus.ids)))
        for run in progress.steps("counting", space.distribute(task, blocks), len(blocks)):
            sorter.add_run(run)
        trie, counts = assemble(sorter, words, Payload.OCCURRENCE, dtype)
    counts[1][BOS:] = np.zeros(1)
    return CountTable(trie, counts)


def counts_of_counts(space: Workspace, counts: Column, most: int) -> Array:
    """n[r], the number of n-grams seen r times; n[most] takes in all higher counts."""

    def histogram(where: slice) -> Array:
        return np.bincount(np.minimum(counts[where], most).astype(np.intp), minlength=most + 1)

    return sum(space.map(histogram, chunks(len(counts))), np.zeros(most + 1, np.int64))
