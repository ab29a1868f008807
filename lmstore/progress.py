"""Progress bars on a terminal's stderr. They are off until a caller turns them on."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_wanted = ContextVar("progress", default=False)


@contextmanager
def showing(wanted: bool) -> Iterator[None]:
    token = _wanted.set(wanted or _wanted.get())
    try:
        yield
    finally:
        _wanted.reset(token)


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
        yield shown.update


def steps(label: str, items: Iterable[T], total: int | None = None) -> Iterator[T]:
    if total is None:
        items = list(items)
        total = len(items)
    with bar(label, total) as advance:
        for item in items:
            yield item
            advance(1)
