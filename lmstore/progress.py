"""Progress bars on a terminal's stderr. They are off until a caller turns them on."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

_wanted = ContextVar("progress", default=False)
# The bars that are open in any thread, by their ids.
_bars: dict[int, Any] = {}


@contextmanager
def showing(wanted: bool) -> Iterator[None]:
    """Inside the block, bars are shown if this caller or an outer one wants them."""
    token = _wanted.set(wanted or _wanted.get())
    try:
        with _clearing_for_warnings() if wanted else nullcontext():
            yield
    finally:
        _wanted.reset(token)


def say(message: str) -> None:
    """Tell how the work is going, if progress is wanted. Unlike a bar, this reaches a log too."""
    if _wanted.get():
        clear()
        print(f"lmstore: {message}", file=sys.stderr, flush=True)


def clear() -> None:
    """Wipe the bars, so that a message gets a line of its own. Each returns when it next moves."""
    for shown in list(_bars.values()):
        shown.clear()


@contextmanager
def _clearing_for_warnings() -> Iterator[None]:
    show = warnings.showwarning

    def clear_and_show(*arguments: Any, **keywords: Any) -> None:
        clear()
        show(*arguments, **keywords)

    warnings.showwarning = clear_and_show
    try:
        yield
    finally:
        if warnings.showwarning is clear_and_show:
            warnings.showwarning = show


@contextmanager
def bar(label: str, total: int | None, unit: str = "") -> Iterator[Callable[[int], object]]:
    """Yield a function that moves the bar on by an amount."""
    if not _wanted.get():
        yield lambda amount: None
        return
    from tqdm import tqdm

    scaled = total is None or total >= 1000
    with tqdm(
        desc=label, total=total, unit=unit, unit_scale=scaled, leave=False, disable=None, delay=0.2
    ) as shown:
        _bars[id(shown)] = shown
        try:
            yield shown.update
        finally:
            del _bars[id(shown)]


def steps(label: str, items: Iterable[T], total: int | None = None) -> Iterator[T]:
    """Yield `items`, and move a progress bar on by one after each."""
    if total is None:
        items = list(items)
        total = len(items)
    with bar(label, total) as advance:
        for item in items:
            yield item
            advance(1)
