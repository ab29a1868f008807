"""Sort rows once, and not twice: deal them into buckets by first word, and then sort each bucket.

Ids fall with frequency, so buckets that widen with the id get about equal shares of the rows.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from lmstore.counting._sort import deal_rows, sort_rows
from lmstore.counting.sorter import Run, SortedRows, Sorter
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

# Neighbouring buckets are sorted together, up to about this size.
_RANGE_BYTES = 8 << 20
# Past this, a bucket is too far beyond the processor's cache for this method to gain anything.
_MOST_ROWS = 1 << 27


def sorter_for(space: Workspace, order: int, extra: int, expected: int) -> Sorter:
    """The quicker sorter for about `expected` rows, whose first words are ids by frequency."""
    suits = space.is_generous and not space.cluster and expected <= _MOST_ROWS
    return (BucketSorter if suits else Sorter)(space, order, extra)


class BucketSorter(Sorter):
    """Rows that are equal in all their words stay in the order in which they came."""

    def __init__(self, space: Workspace, order: int, extra: int = 0) -> None:
        super().__init__(space, order, extra)
        # Each block of rows, and where its buckets start in it.
        self._dealt: list[tuple[Column, Array]] = []

    def add(self, parts: Iterable[Array], expected: int = 0) -> None:
        self._dealt += self.space.map(self._deal, _in_groups(parts, self.block_rows(expected)))

    def _deal(self, parts: list[Array]) -> tuple[Column, Array]:
        rows, starts = deal_rows(parts)
        return self.space.collect(self.row_type, [rows]), starts

    def sorted_ranges(self) -> list[SortedRows]:
        if not self._dealt:
            return []
        starts = np.array([each for _, each in self._dealt], np.int64)
        before: Array = starts.sum(axis=0) * self.row_type.itemsize
        wanted = np.arange(0, before[-1], _RANGE_BYTES)
        edges = np.unique([0, *np.searchsorted(before, wanted), len(before) - 1])
        return [
            partial(
                self._sorted, [Run(rows, *at[[low, high]].tolist()) for rows, at in self._dealt]
            )
            for low, high in pairwise(edges)
        ]

    def _sorted(self, runs: list[Run]) -> Iterator[Array]:
        total, room = sum(map(len, runs)), self.space.spare // 2 // self.space.threads
        if total * (3 * self.row_type.itemsize + 8) <= room:
            rows = np.concatenate([run.rows[run.start : run.stop] for run in runs])
            yield sort_rows(rows, self.order)
            return
        sorter = Sorter(self.space, self.order, self.row_type.shape[0] - self.order)
        sorter.add(
            run.rows[run.start + at.start : run.start + at.stop]
            for run in runs
            for at in chunks(len(run))
        )
        for batches in sorter.sorted_ranges():
            yield from batches()


def _in_groups(parts: Iterable[Array], size: int) -> Iterator[list[Array]]:
    """The parts that are not empty, in lists of at least `size` rows but for the last."""
    group, rows = list[Array](), 0
    for part in filter(len, parts):
        group.append(np.ascontiguousarray(part))
        if (rows := rows + len(part)) >= size:
            yield group
            group, rows = [], 0
    yield from [group] if group else []
