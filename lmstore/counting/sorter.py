"""Sort more rows than fit in memory: sorted runs on disk, then a merge."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from lmstore.counting._sort import count_up_to, sort_rows
from lmstore.workspace.column import Array, Column
from lmstore.workspace.space import Workspace

# A block of this size sorts in the processor's cache.
_BLOCK_BYTES = 16 << 20
_BATCH_BYTES = 2 << 20
_MOST_RUNS = 96
_LEAST_RANGE_ROWS = 1 << 20

# Gives some rows in order, a batch at a time.
SortedRows = Callable[[], Iterable[Array]]


@dataclass
class Run:
    rows: Column
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def first_word(self, place: int) -> int:
        return int(self.rows[self.start + place : self.start + place + 1][0, 0])

    def between(self, low: int, high: int) -> "Run":
        """The rows whose first word is from `low` up to `high`."""
        start, stop = (
            bisect_left(range(len(self)), word, key=self.first_word) for word in (low, high)
        )
        return Run(self.rows, self.start + start, self.start + stop)


class Sorter:
    """Rows are `order` words and then `extra` cells that ride along.

    A word is written as its id + 1, so that the zeros after a short n-gram sort it before
    its extensions.
    """

    def __init__(self, space: Workspace, order: int, extra: int = 0) -> None:
        self.space, self.order = space, order
        self.row_type = np.dtype((np.uint32, (order + extra,)))
        self.runs: list[Run] = []

    def block_rows(self, expected: int = 0) -> int:
        """How many rows to sort at a time."""
        row_bytes = self.row_type.itemsize
        wanted = max(_BLOCK_BYTES // row_bytes, expected // (_MOST_RUNS // 2))
        # Each thread holds a block, its sorted copy and its keys; one more block waits.
        affordable = self.space.spare // 2 // ((self.space.threads + 1) * (2 * row_bytes + 8))
        return max(min(wanted, affordable, 1 << 25), 1)

    def add(self, parts: Iterable[Array], expected: int = 0) -> None:
        """Sort rows in blocks, and store them as runs. Blocks that are in order share a run."""
        column, start, last = self.space.shared_column(self.row_type), 0, list[int]()
        blocks = _regroup(parts, self.block_rows(expected))
        for rows in self.space.map(lambda block: sort_rows(block, self.order), blocks):
            if rows[0, : self.order].tolist() < last:
                self.runs.append(Run(column, start, len(column)))
                start = len(column)
            column.append(rows)
            last = rows[-1, : self.order].tolist()
            del rows
        self.add_run(Run(column, start, len(column)))

    def add_run(self, run: Run) -> None:
        if len(run):
            self.runs.append(run)
        # Local runs are merged as they come, so that few files are open at once.
        if not self.space.cluster and len(self.runs) >= 2 * _MOST_RUNS:
            self._thin_out()

    def sorted_ranges(self) -> list[SortedRows]:
        """All the rows in order, in parts that threads can take one each."""
        return [partial(merge, runs, self.order) for runs in self.ranges()]

    def ranges(self) -> list[list[Run]]:
        """The runs, cut at first words into parts of like size that can be merged apart."""
        while len(self.runs) > _MOST_RUNS:
            self._thin_out()
        total = sum(map(len, self.runs))
        count = min(total // _LEAST_RANGE_ROWS, 8 * self.space.workers())
        if count < 2:
            return [self.runs]
        step = max(total // (count * 16), 1)
        sample = sorted(run.first_word(at) for run in self.runs for at in range(0, len(run), step))
        edges = sorted({0, *sample[:: max(len(sample) // count, 1)][1:], 1 << 32})
        return [[run.between(low, high) for run in self.runs] for low, high in pairwise(edges)]

    def _thin_out(self) -> None:
        """Merge the shorter runs in groups."""
        runs = sorted(self.runs, key=len)
        whole = len(runs) // _MOST_RUNS * _MOST_RUNS
        whole -= _MOST_RUNS * (not self.space.cluster and whole > _MOST_RUNS)
        groups = [runs[start : start + _MOST_RUNS] for start in range(0, whole, _MOST_RUNS)]
        task = partial(_merge_into_one, self.space, self.order)
        self.runs = [*runs[whole:], *self.space.distribute(task, groups)]


def _merge_into_one(space: Workspace, order: int, runs: list[Run]) -> Run:
    merged = space.shared_column(runs[0].rows.dtype)
    for batch in merge(runs, order):
        merged.append(batch)
    return Run(merged, 0, len(merged))


def merge(runs: list[Run], order: int) -> Iterator[Array]:
    """All the rows in order, one range of keys at a time."""
    unread = [Run(run.rows, run.start, run.stop) for run in runs if len(run)]
    held = [run.rows[:0] for run in unread]
    while any(map(len, held)) or any(unread):
        share = max(_BATCH_BYTES // unread[0].rows.dtype.itemsize // len(unread), 1024)
        for i, run in enumerate(unread):
            if len(held[i]) <= share // 2 and len(run):
                more = run.rows[run.start : min(run.start + share, run.stop)]
                held[i], run.start = np.concatenate([held[i], more]), run.start + len(more)
        # No unread row can come before the least of the last rows read.
        ends = [
            rows[-1, :order].tolist() for rows, run in zip(held, unread, strict=True) if len(run)
        ]
        bound = np.array(min(ends, default=[0xFFFFFFFF]), np.uint32)
        cuts = [count_up_to(rows, bound) for rows in held]
        # A batch fits the cache, where the radix sort is faster than a heap of runs.
        yield sort_rows(
            np.concatenate([rows[:cut] for rows, cut in zip(held, cuts, strict=True)]), order
        )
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
