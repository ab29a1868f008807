"""Copy a model's arrays into memory that the system may back with huge pages.

A large model's queries spend much of their time in page tables. The map of a file gets huge pages
only on some file systems, and only if the file was read from end to end. On Linux, private memory
can always ask for them. Elsewhere this is a plain copy.
"""

import ctypes
import mmap
from collections.abc import Callable
from contextlib import suppress

_HUGE_PAGE, _CACHE_LINE, _STEP = 1 << 21, 64, 1 << 26


def copied_to_huge_pages(
    arrays: dict[str, memoryview], after_step: Callable[[], None]
) -> dict[str, memoryview]:
    """Return read-only copies of `arrays`. `after_step` may let the pages that were read go."""
    rooms = [len(array) + -len(array) % _CACHE_LINE for array in arrays.values()]
    try:
        memory = mmap.mmap(-1, sum(rooms) + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"no room for a copy of the model: {error.strerror}") from None
    with suppress(AttributeError, OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    free = memoryview(memory)[-ctypes.addressof(ctypes.c_char.from_buffer(memory)) % _HUGE_PAGE :]
    copies = {}
    for (name, array), room in zip(arrays.items(), rooms, strict=True):
        copy, free = free[: len(array)], free[room:]
        for start in range(0, len(array), _STEP):
            copy[start : start + _STEP] = array[start : start + _STEP]
            after_step()
        copies[name] = copy.toreadonly()
    return copies
