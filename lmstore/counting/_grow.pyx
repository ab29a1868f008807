"""Sorted rows to the levels of a trie, in one pass."""

from libc.stdint cimport uint32_t, uint64_t

from lmstore._bits cimport load64

import numpy as np

cdef enum:
    LEVELS = 32

# What the two cells after a row's words mean.
cpdef enum Payload:
    OCCURRENCE      # there are none: the row is one more occurrence of each of its prefixes
    COUNT           # a count, which adds up over repeats of the row
    VALUES          # a log probability and a back-off weight, which repeats must not change

# Two float32 NaNs: the payload of an n-gram that was only ever the prefix of a row.
cdef uint64_t no_values = 0x7FC000007FC00000ULL
NO_VALUES = no_values


cdef class Grower:
    """A node is written when the rows leave it, since its count is known only then."""

    cdef size_t order, depth
    cdef Payload kind
    cdef uint64_t rows_seen
    cdef uint32_t[LEVELS] path
    cdef uint64_t[LEVELS] payloads, totals
    cdef size_t[LEVELS] written
    cdef uint32_t[:, ::1] words_out, ends_out
    cdef uint64_t[:, ::1] payloads_out
    cdef readonly object conflict

    def __init__(self, size_t order, Payload kind):
        if order >= LEVELS:
            raise ValueError("the order is too high")
        self.order, self.kind = order, kind

    cdef inline void close_from(self, size_t kept) noexcept nogil:
        cdef size_t level, place
        while self.depth > kept:
            self.depth -= 1
            level = self.depth
            place = self.written[level]
            self.words_out[level, place] = self.path[level] - 1
            self.ends_out[level, place] = <uint32_t>self.totals[level + 1]
            if self.kind == OCCURRENCE:
                self.payloads[level] = self.rows_seen - self.payloads[level]
            self.payloads_out[level, place] = self.payloads[level]
            self.written[level] += 1
            self.totals[level] += 1

    cdef inline bint take(self, const uint32_t* row) noexcept nogil:
        cdef size_t shared = 0
        cdef uint64_t payload
        cdef uint64_t* held
        while shared < self.depth and row[shared] == self.path[shared]:
            shared += 1
        self.close_from(shared)
        while self.depth < self.order and row[self.depth]:
            self.path[self.depth] = row[self.depth]
            if self.kind == OCCURRENCE:
                self.payloads[self.depth] = self.rows_seen
            else:
                self.payloads[self.depth] = no_values if self.kind == VALUES else 0
            self.depth += 1
        self.rows_seen += 1
        if self.kind == OCCURRENCE or self.depth == 0:
            return True
        payload, held = load64(row + self.order), &self.payloads[self.depth - 1]
        if self.kind == COUNT:
            held[0] += payload
        elif held[0] == no_values:
            held[0] = payload
        return self.kind == COUNT or payload == no_values or payload == held[0]

    def add(self, const uint32_t[:, ::1] rows, bint last=False):
        """For each level: the finished nodes' words, the ends of their children, and payloads.

        `conflict` gets the ids of the first n-gram that has two different values.
        """
        cdef Py_ssize_t count = rows.shape[0], i, clash = -1
        cdef size_t level
        self.words_out = words = np.empty((self.order, count + 1), np.uint32)
        self.ends_out = ends = np.empty((self.order, count + 1), np.uint32)
        self.payloads_out = payloads = np.empty((self.order, count + 1), np.uint64)
        with nogil:
            for level in range(self.order):
                self.written[level] = 0
            for i in range(count):
                if not self.take(&rows[i, 0]) and clash < 0:
                    clash = i
            if last:
                self.close_from(0)
        if clash >= 0 and self.conflict is None:
            self.conflict = [word - 1 for word in list(rows[clash, :self.order]) if word]
        return [
            tuple([part[level, :self.written[level]] for part in (words, ends, payloads)])
            for level in range(self.order)
        ]
