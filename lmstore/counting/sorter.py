"""Sort more rows than fit in memory: sorted runs on disk, then a merge."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lmstore import progress
from lmstore.counting._sort import count_up_to, sort_rows
from lmstore.workspace.column import Array, Column
from lmstore.workspace.space import Workspace

# A block of this size sorts in the processor's cache.
_BLOCK_BYTES = 16 << 20
_BATCH_BYTES = 4 << 20
_MOST_RUNS = 256


@dataclass
class Run:
    rows: Column
    start: int
    stop: int


class Sorter:
    """Rows are `order` words and then `extra` cells that ride along.

    A word is written as its id + 1, so that the zeros after a short n-gram sort it before
    its extensions.
    """

    def __init__(self, space: Workspace, order: int, extra: int = 0) -> None:
        self.space, self.order, self.width = space, order, order + extra
        self.runs: list[Run] = []
        self._row_type = np.dtype((np.uint32, (self.width,)))
        self._rows = space.column(self._row_type)

    def block_rows(self, expected: int = 0) -> int:
        """How many rows to sort at a time."""
        row_bytes = self._row_type.itemsize
        wanted = max(_BLOCK_BYTES // row_bytes, expected // 64)
        # Each thread holds a block, its sorted copy and its keys; one more block waits.
        affordable = self.space.spare // 2 // ((self.space.threads + 1) * (2 * row_bytes + 8))
        return max(min(wanted, affordable, 1 << 30), 1)

    def add(self, parts: Iterable[Array], expected: int = 0) -> None:
        blocks = _regroup(parts, self.block_rows(expected))
        for rows in self.space.map(lambda block: sort_rows(block, self.order), blocks):
            self.add_sorted(rows)

    def add_sorted(self, rows: Array) -> None:
        start = len(self._rows)
        self._rows.append(rows)
        last = self.runs[-1] if self.runs else None
        if last and last.rows is self._rows and self._in_order(start):
            last.stop += len(rows)
        elif len(rows):
            self.runs.append(Run(self._rows, start, start + len(rows)))

    def batches(self) -> Iterator[Array]:
        """Every row so far, in order."""
        while len(self.runs) > _MOST_RUNS:
            merged = self.space.collect(self._row_type, self._merge(self.runs[:_MOST_RUNS]))
            self.runs = [*self.runs[_MOST_RUNS:], Run(merged, 0, len(merged))]
        with progress.bar("merging", sum(run.stop - run.start for run in self.runs)) as advance:
            for batch in self._merge(self.runs):
                advance(len(batch))
                yield batch

    def _in_order(self, seam: int) -> bool:
        pair = self._rows[seam - 1 : seam + 1][:, : self.order].tolist()
        return bool(pair[0] <= pair[-1])

    def _merge(self, runs: list[Run]) -> Iterator[Array]:
        # A batch fits the cache, where the radix sort is faster than a heap of runs.
        return self.space.map(lambda rows: sort_rows(rows, self.order), self._key_ranges(runs))

    def _key_ranges(self, runs: list[Run]) -> Iterator[Array]:
        """All the rows of one range of keys after another."""
        share = max(_BATCH_BYTES // self._row_type.itemsize // max(len(runs), 1), 2048)
        unread = [Run(run.rows, run.start, run.stop) for run in runs]
        held = [np.empty((0, self.width), np.uint32) for _ in runs]
        while any(map(len, held)) or any(run.start < run.stop for run in unread):
            for i, run in enumerate(unread):
                if len(held[i]) <= share // 2 and run.start < run.stop:
                    more = run.rows[run.start : min(run.start + share, run.stop)]
                    held[i], run.start = np.concatenate([held[i], more]), run.start + len(more)
            # No unread row can come before the least of the last rows read.
            ends = [
                rows[-1, : self.order].tolist()
                for rows, run in zip(held, unread, strict=True)
                if run.start < run.stop
            ]
            bound = np.array(min(ends, default=[0xFFFFFFFF]), np.uint32)
            cuts = [count_up_to(rows, bound) for rows in held]
            yield np.concatenate([rows[:cut] for rows, cut in zip(held, cuts, strict=True)])
            held = [rows[cut:] for rows, cut in zip(held, cuts, strict=True)]


def _regroup(parts: Iterable[Array], size: int) -> Iterator[Array]:
    waiting: list[Array] = []
    room = size
    for part in parts:
        while len(part) >= room:
            block = np.concatenate([*waiting, part[:room]])
            part, waiting, room = part[room:], [], size
            yield block
            del block
        waiting.append(part)
        room -= len(part)
    if room < size:
        yield np.concatenate(waiting)
