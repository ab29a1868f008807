"""Map a function over items on forked processes, for work that holds the interpreter's lock."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import Any, TypeVar

from lmstore.errors import Error

T = TypeVar("T")
R = TypeVar("R")

_WAITING_PER_PROCESS = 3

# Set only in a worker.
_function: Callable[[Any], Any]


def map_on_processes(
    function: Callable[[T], R], items: Iterable[T], processes: int
) -> Generator[R]:
    """Yield `function` of each item in order, holding few items at once.

    The items and results must pickle. The function need not, since the workers inherit it.
    """
    rest = iter(items)
    # A pool's daemon may have no children, and one item is not worth a fork.
    may_fork = processes > 1 and not multiprocessing.current_process().daemon
    start = list(islice(rest, processes)) if may_fork else []
    if len(start) < 2:
        yield from map(function, chain(start, rest))
        return
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(len(start), context, _start_worker, (function,))
    pending: deque[Future[R]] = deque()
    try:
        for item in chain(start, rest):
            pending.append(pool.submit(_call, item))
            while pending and (
                len(pending) > _WAITING_PER_PROCESS * processes or pending[0].done()
            ):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool:
        raise Error("a worker process was killed; if memory ran out, lower --threads") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    # Ctrl-C reaches every process of the group, and the parent answers for them all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """If the parent is killed, its workers would otherwise wait for work for ever."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _call(item: Any) -> Any:
    return _function(item)
