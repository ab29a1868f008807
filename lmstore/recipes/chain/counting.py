"""Count a text under a chain of partitions, in the shape that the estimators take."""

from dataclasses import dataclass

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.counting.trie import ABSENT, Level, Trie
from lmstore.recipes.sample import pair_keys, row_starts, split_keys
from lmstore.text._words import Words
from lmstore.workspace.column import Array, Column
from lmstore.workspace.space import Workspace


@dataclass
class ChainCounts(CountTable):
    """A text's counts under a chain, with a level for each partition.

    A level's contexts are the partition's cells, and `paths` has the values of each cell's
    features.
    """

    paths: dict[int, Array]

    def predecessors(self, order: int, only_once: bool = False) -> Column:
        """The cells of the next finer partition that hold each event. Near a sentence's start an
        event may be in none, and those occurrences count as they are."""
        if order == self.trie.order:
            return self.counts[order]
        own, finer = self.counts[order][:], self.counts[order + 1][:]
        coarser = self.trie.levels[order + 1].suffixes[:]
        cells = np.bincount(coarser, finer == 1 if only_once else None, len(own))
        return self.trie.space.column_of(
            (cells + own - np.bincount(coarser, finer, len(own))).astype("u4")
        )


def count_chain(
    space: Workspace, targets: Array, size: int, partitions: list[list[Array]]
) -> ChainCounts:
    """Count the `targets`, which are ids below `size`, in the cells of each partition.

    Each of `partitions`, the coarsest first, lists the features that it adds. A feature has a value
    for each event, or ABSENT.
    """

    def column(values: Array) -> Column:
        return space.column_of(values.astype(np.uint32))

    levels = {
        1: Level(column(np.array([0, size])), column(np.arange(size)), column(np.zeros(size)))
    }
    counts, paths = {1: column(np.bincount(targets, minlength=size))}, {}
    events, entries = np.arange(len(targets)), targets
    cells: Array = np.zeros(len(targets), np.uint32)
    path = np.zeros((1, 0), np.uint32)
    for order, features in enumerate(partitions, 2):
        for feature in features:
            inside = feature[events] != ABSENT
            events, entries = events[inside], entries[inside]
            keys, cells = np.unique(pair_keys(cells[inside], feature[events]), return_inverse=True)
            parents, values = split_keys(keys)
            path = np.column_stack([path[parents], values])
        keys, finer = np.unique(pair_keys(cells, targets[events]), return_inverse=True)
        owners, words = split_keys(keys)
        coarser = np.zeros(len(keys), np.uint32)
        coarser[finer], entries = entries, finer
        levels[order] = Level(column(row_starts(owners, len(path))), column(words), column(coarser))
        counts[order], paths[order] = column(np.bincount(finer, minlength=len(keys))), path
    return ChainCounts(Trie(space, Words(), levels), counts, paths)
