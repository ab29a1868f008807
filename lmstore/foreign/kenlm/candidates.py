"""The n-grams that could be in a probing file, given those of the order below.

An n-gram's prefix and suffix are both in the file, and overlap in its middle. So the candidates
come in groups, one for each middle: every prefix that ends in it, with every suffix that starts
with it. For bigrams the middle is empty, and all the words make one group.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lmstore.workspace.column import Array, Column, chunks

# A batch takes a few tenths of a second, so that progress shows and Ctrl-C is prompt.
_BATCH_CANDIDATES = 1 << 27
# Reading a prefix or a suffix counts as this many candidates, which also limits a batch's memory.
_ROW_COST = 1 << 9


@dataclass
class Side:
    """The prefixes or the suffixes, by middle: those of middle m are `starts[m]` up to the next."""

    starts: Column
    rows: Column


class Batch(NamedTuple):
    """Some neighbouring groups, or a part of one, as the starts of their two sides."""

    prefix_starts: Array
    suffix_starts: Array

    @property
    def cost(self) -> int:
        return int(_costs(self.prefix_starts, self.suffix_starts).sum())


def _costs(prefix_starts: Array, suffix_starts: Array) -> Array:
    prefixes, suffixes = np.diff(prefix_starts), np.diff(suffix_starts)
    return prefixes * suffixes + _ROW_COST * (prefixes + suffixes)


def batches(prefixes: Side, suffixes: Side) -> Iterator[Batch]:
    """All the candidates, in parts of about equal work."""
    for middles in chunks(len(prefixes.starts) - 1):
        lefts, rights = (
            side.starts[middles.start : middles.stop + 1].astype(np.int64)
            for side in (prefixes, suffixes)
        )
        totals, first = np.append(0, np.cumsum(_costs(lefts, rights))), 0
        while first < len(totals) - 1:
            end = int(np.searchsorted(totals, totals[first] + _BATCH_CANDIDATES, "right")) - 1
            if end > first:
                yield Batch(lefts[first : end + 1], rights[first : end + 1])
            else:
                yield from _parts_of_group(lefts[first : first + 2], rights[first : first + 2])
            first = max(end, first + 1)


def _parts_of_group(lefts: Array, rights: Array) -> Iterator[Batch]:
    """Cut the shorter side, since the search is quickest along a long one."""
    is_left_shorter = np.ptp(lefts) < np.ptp(rights)
    shorter, longer = (lefts, rights) if is_left_shorter else (rights, lefts)
    step = max(_BATCH_CANDIDATES // int(np.ptp(longer)), 1 << 9)
    for part in map(np.array, pairwise([*range(shorter[0], shorter[1], step), shorter[1]])):
        yield Batch(part, longer) if is_left_shorter else Batch(longer, part)
