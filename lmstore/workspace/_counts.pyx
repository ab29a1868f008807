"""Count how often each place occurs. numpy's `add.at` holds the GIL, and waits on each miss."""

from libc.stdint cimport uint32_t

from lmstore._bits cimport prefetch

cdef enum:
    AHEAD = 32


def count_places(uint32_t[::1] counts, const uint32_t[::1] places):
    """Add 1 to `counts` at each of `places`. The last count also takes those beyond it."""
    cdef size_t i, total = places.shape[0], last = counts.shape[0] - 1
    with nogil:
        for i in range(total):
            if i + AHEAD < total:
                prefetch(&counts[min(<size_t>places[i + AHEAD], last)])
            counts[min(<size_t>places[i], last)] += 1
