"""The scratch folder, threads and memory budget of one task."""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from lmstore.errors import OptionError, check_range
from lmstore.limits import MAX_THREADS
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.workspace._counts import count_places
from lmstore.workspace.cluster import Cluster, connected
from lmstore.workspace.column import Array, Column, SharedColumn, chunks
from lmstore.workspace.machine import memory_budget, usable_cores

T = TypeVar("T")
R = TypeVar("R")

_INTERPRETER_BYTES = 48 << 20
_THREAD_BYTES = 24 << 20
_LEAST_SPARE = 16 << 20
_GENEROUS_BUDGET = 1 << 30
# All through a task, and while the trie of the words is built.
_HELD_BYTES_PER_WORD, _PEAK_BYTES_PER_WORD = 60, 200


class Workspace:
    def __init__(
        self,
        memory: int | str | None = None,
        threads: int | None = None,
        temp_dir: StrPath | None = None,
    ) -> None:
        if threads is not None:
            check_range(Option("threads"), threads, 1, MAX_THREADS)
        self.memory = memory_budget(memory)
        affordable = max(1, self.memory // 4 // _THREAD_BYTES)
        self.threads = min(int(threads or usable_cores()), affordable)
        self.folder = tempfile.gettempdir() if temp_dir is None else os.fspath(temp_dir)
        self.cluster: Cluster | None = None
        self._shared_folder: str | None = None
        self._vocabulary_bytes = 0

    @property
    def is_generous(self) -> bool:
        """Whether the budget allows the methods that spend memory to save time."""
        return self.memory >= _GENEROUS_BUDGET

    @property
    def spare(self) -> int:
        """The bytes that one stage may fill."""
        held = _INTERPRETER_BYTES + self.threads * _THREAD_BYTES + self._vocabulary_bytes
        return max(self.memory - held, _LEAST_SPARE)

    def hold_vocabulary(self, words: int) -> None:
        """The vocabulary is the one thing that must be in memory whole."""
        self._vocabulary_bytes = max(self._vocabulary_bytes, words * _HELD_BYTES_PER_WORD)
        if _INTERPRETER_BYTES + words * _PEAK_BYTES_PER_WORD > self.memory:
            raise OptionError(
                f"a vocabulary of {words:,} words or more does not fit in "
                + Option("memory", f"{self.memory >> 20}M")
                + f"; allow {_PEAK_BYTES_PER_WORD} bytes a word, or use "
                + Option("vocab")
            )

    @contextmanager
    def on_cluster(self, address: str | None) -> Iterator[None]:
        """Inside the block, `distribute` uses the Dask scheduler at the address, if given."""
        if address is None:
            yield
            return
        try:
            with connected(address, self.folder) as self.cluster:
                self._shared_folder = self.cluster.folder
                yield
        finally:
            self.cluster = self._shared_folder = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"cluster": None}

    def workers(self) -> int:
        return self.cluster.threads() if self.cluster else self.threads

    def distribute(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """`map`, on the cluster if there is one. So all must pickle, and columns be shared ones."""
        return (self.cluster or self).map(task, items)

    def shared_column(self, dtype: DTypeLike) -> Column:
        return (
            SharedColumn(self._shared_folder, dtype) if self._shared_folder else self.column(dtype)
        )

    def column(self, dtype: DTypeLike, length: int = 0) -> Column:
        return Column(self.folder, dtype, length)

    def column_of(self, values: Array) -> Column:
        return self.collect(values.dtype, [values])

    def collect(self, dtype: DTypeLike, parts: Iterable[Array]) -> Column:
        column = self.column(dtype)
        for part in parts:
            column.append(part)
        return column

    def map(self, function: Callable[[T], R], items: Iterable[T], lead: int = 1) -> Iterator[R]:
        """Apply `function` on the threads, and yield the results in order.

        Each thread may be `lead` items ahead of the caller, which bounds the results in memory.
        """
        if self.threads == 1 or (isinstance(items, list) and len(items) < 2):
            yield from map(function, items)
            return
        pending: deque[Future[R]] = deque()
        with ThreadPoolExecutor(self.threads) as pool:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > lead * self.threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()

    def each(self, function: Callable[[T], object], items: Iterable[T]) -> None:
        # There are no results to hold, so a thread need never wait for its next item.
        for _ in self.map(function, items, lead=8):
            pass

    def together(self, *jobs: Callable[[], Any]) -> list[Any]:
        """Return the results of `jobs`, which run at once if there is a generous budget for each.

        A job that cannot use every core then leaves the rest to another. Each may fill at most
        half of `spare`, so there should be two.
        """
        room = self.memory - 8 * self._vocabulary_bytes
        if self.threads == 1 or room < len(jobs) * _GENEROUS_BUDGET:
            return [job() for job in jobs]
        with ThreadPoolExecutor(len(jobs) - 1) as pool:
            others = [pool.submit(job) for job in jobs[1:]]
            return [jobs[0](), *(other.result() for other in others)]

    def compute(self, dtype: DTypeLike, function: Callable[..., Any], *inputs: Column) -> Column:
        """A new column: an element-wise `function` of columns of one length."""
        result = self.column(dtype, len(inputs[0]))

        def fill(where: slice) -> None:
            result[where] = function(*(column[where] for column in inputs))

        self.each(fill, chunks(len(result)))
        return result

    def running_totals(self, sizes: Column) -> Column:
        """0, then the sum of the first entry, of the first two, and so on."""
        totals = self.column_of(np.zeros(1, np.uint32))
        for where in chunks(len(sizes)):
            totals.append(np.cumsum(sizes[where], dtype=np.uint32) + totals[-1:])
        return totals

    def windows(self, length: int, entry_bytes: int) -> list[slice]:
        """Cut an array that needs random access into parts that fit the budget."""
        return chunks(length, max(self.spare // 2 // entry_bytes, 1))

    def gather(self, values: Column, index: Column) -> Column:
        """values[index], with one pass over `index` for each window of `values`."""
        result = self.column(values.dtype, len(index))
        for window in self.windows(len(values), values.dtype.itemsize):
            self._gather_window(values[window], window.start, index, result)
        return result

    def _gather_window(self, held: Array, first: int, index: Column, result: Column) -> None:
        def fill(where: slice) -> None:
            places = index[where]
            # Places past this window get a wrong value now, and the right one in their own pass.
            found = held.take(places - np.uint32(first) if first else places, mode="clip")
            result[where] = np.where(places >= first, found, result[where]) if first else found

        self.each(fill, chunks(len(index)))

    def tally(
        self, index: Column, length: int, weights: Column | None = None, combine: np.ufunc = np.add
    ) -> Column:
        """How often each place from 0 to `length` occurs in `index`, or its summed weights."""
        dtype = np.dtype(np.uint32) if weights is None else weights.dtype
        result = self.column(dtype)
        for window in self.windows(length, dtype.itemsize):
            size = window.stop - window.start
            sums = np.zeros(size + 1, dtype)
            for where in chunks(len(index)):
                # The extra last entry takes whatever falls outside the window.
                places = index[where] - np.uint32(window.start)
                if weights is None:
                    count_places(sums, places)
                else:
                    combine.at(sums, np.minimum(places, size), weights[where])
            result.append(sums[:size])
            del sums
        return result
