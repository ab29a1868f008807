"""Map a function over items on forked processes, for work that holds the interpreter's lock.

Each worker has a pipe of its own. ProcessPoolExecutor's workers share one, and it hangs if one of
them is killed while writing a result.
"""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import chain, islice
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, TypeVar

from lmstore.errors import Error
from lmstore.messages import Option

T = TypeVar("T")
R = TypeVar("R")

_WAITING_PER_PROCESS = 3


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
    context, pipes = multiprocessing.get_context("fork"), list[Connection]()
    idle: SimpleQueue[Connection] = SimpleQueue()
    pending: deque[Future[R]] = deque()
    with ExitStack() as closing, ExitStack() as stopping:
        for _ in start:
            ours, theirs = context.Pipe()
            pipes.append(closing.enter_context(ours))
            with theirs:
                worker = context.Process(target=_work, args=(function, theirs, pipes), daemon=True)
                worker.start()
            stopping.callback(worker.join)
            stopping.callback(worker.kill)
            idle.put(ours)
        threads = ThreadPoolExecutor(len(start))
        closing.callback(threads.shutdown, cancel_futures=True)
        for item in chain(start, rest):
            pending.append(threads.submit(_hand_over, idle, item))
            while pending and (
                len(pending) > _WAITING_PER_PROCESS * processes or pending[0].done()
            ):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _hand_over(idle: SimpleQueue[Connection], item: Any) -> Any:
    pipe = idle.get()
    try:
        pipe.send(item)
        result, error = pipe.recv()
    except (EOFError, OSError):
        raise Error(
            "a worker process was killed; if memory ran out, lower " + Option("threads")
        ) from None
    finally:
        idle.put(pipe)
    if error:
        raise error
    return result


def _work(function: Callable[[Any], Any], pipe: Connection, parents: list[Connection]) -> None:
    # Such signals reach every process of the group, and the parent answers for them all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # With these closed, the pipe ends when the parent does, even if it is killed.
    for inherited in parents:
        inherited.close()
    with suppress(EOFError, OSError):
        while True:
            item = pipe.recv()
            try:
                answer = function(item), None
            except Exception as error:
                pipe.send((None, error))
            else:
                pipe.send(answer)
