"""Memory that the system may back with huge pages, and copies of a model's arrays in it.

A large model's queries spend much of their time in page tables, and the map of a file seldom gets
huge pages. Private memory does, on Linux. Elsewhere this is a plain copy.
"""

import ctypes
import mmap
from collections.abc import Callable
from contextlib import suppress

_HUGE_PAGE, _CACHE_LINE, _STEP = 1 << 21, 64, 1 << 26


def huge_page_memory(size: int) -> memoryview:
    """Return `size` zeros that start at a huge page. They take no room until they are touched."""
    try:
        memory = mmap.mmap(-1, size + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"no room for {size:,} bytes: {error.strerror}") from None
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory)) % _HUGE_PAGE
    return memoryview(memory)[start : start + size]


def copied_to_huge_pages(
    arrays: dict[str, memoryview], after_step: Callable[[], None]
) -> dict[str, memoryview]:
    """Return read-only copies of `arrays`. `after_step` may let the pages that were read go."""
    rooms = [len(array) + -len(array) % _CACHE_LINE for array in arrays.values()]
    free = huge_page_memory(sum(rooms))
    copies = {}
    for (name, array), room in zip(arrays.items(), rooms, strict=True):
        copy, free = free[: len(array)], free[room:]
        for start in range(0, len(array), _STEP):
            copy[start : start + _STEP] = array[start : start + _STEP]
            after_step()
        copies[name] = copy.toreadonly()
    return copies
