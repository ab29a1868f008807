"""A run of ids to one row for each position: the longest n-gram that starts there."""

from libc.stdint cimport uint32_t

from lmstore.tokens._lexicon cimport DOCUMENT, EOS

import numpy as np


def windows(const uint32_t[::1] ids, size_t count, size_t order):
    """Rows for the first `count` positions, in the sorter's form. A row ends at </s>."""
    result = np.zeros((count, order), np.uint32)
    cdef uint32_t[:, ::1] rows = result
    cdef size_t length = ids.shape[0], made = 0, start, i
    with nogil:
        for start in range(count):
            if ids[start] == DOCUMENT:
                continue
            for i in range(min(order, length - start)):
                rows[made, i] = ids[start + i] + 1
                if ids[start + i] == EOS:
                    break
            made += 1
    return result[:made]
