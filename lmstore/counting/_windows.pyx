"""A run of ids to one row for each position: the longest n-gram that starts there."""

from libc.stdint cimport uint32_t

from lmstore.tokens._lexicon cimport EOS

import numpy as np


def places_of(const uint32_t[::1] ids, uint32_t low, uint32_t high, size_t most):
    """The positions of the ids from `low` up to `high`, of which there are at most `most`."""
    result = np.empty(most + 1, np.uint32)
    cdef uint32_t[::1] places = result
    cdef size_t found = 0, i
    with nogil:
        for i in range(<size_t>ids.shape[0]):
            places[min(found, most)] = i
            found += <uint32_t>(ids[i] - low) < high - low
    return result[:min(found, most)]


def windows_at(const uint32_t[::1] ids, const uint32_t[::1] places, size_t order):
    """Rows for these positions, in the sorter's form. A row ends at </s>."""
    cdef size_t count = places.shape[0], length = ids.shape[0], row, start, i
    cdef bint is_open
    result = np.empty((count, order), np.uint32)
    cdef uint32_t[:, ::1] rows = result
    with nogil:
        for row in range(count):
            start, is_open = places[row], True
            for i in range(order):
                is_open = is_open and start + i < length
                rows[row, i] = ids[start + i] + 1 if is_open else 0
                is_open = is_open and ids[start + i] != EOS
    return result
