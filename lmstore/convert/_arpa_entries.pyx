"""Parse the entries of one section of an ARPA file into a sorter's rows."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memchr, memcmp, memcpy

from lmstore.convert._decimal cimport parse_number
from lmstore.text._fields cimport next_field
from lmstore.text._lexicon cimport MISSING, Lexicon, special_in_capitals

import numpy as np

from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.smoothing.table import NEVER

cdef float never = NEVER
cdef Py_ssize_t max_token_bytes = MAX_TOKEN_BYTES

cdef enum:
    LEVELS = 32

cpdef enum Fault:
    NONE
    NOT_A_NUMBER
    TOO_FEW_WORDS
    TOO_MANY_FIELDS
    UNKNOWN_WORD
    LONG_WORD
    NOT_A_LOGARITHM


cdef class Entries:
    """`rows`, what was repaired on the way, and the fault that stopped the parse, if any."""

    cdef readonly object rows
    cdef readonly size_t rounded_down, ignored_weights
    cdef readonly Fault fault
    cdef readonly size_t fault_start, fault_end
    cdef Lexicon lexicon
    cdef size_t words, order
    cdef const uint8_t* start
    cdef const uint8_t* stop
    # Neighbouring entries share most of their words, so the last one saves lookups.
    cdef const uint8_t* last_text[LEVELS]
    cdef size_t[LEVELS] last_length
    cdef uint32_t[LEVELS] last_id

    def __init__(self, bytes text not None, Lexicon lexicon not None, size_t words, size_t order):
        """Each entry has `words` words, and each row has room for `order`."""
        if not 0 < words <= order < LEVELS:
            raise ValueError("the order is out of range")
        self.lexicon, self.words, self.order = lexicon, words, order
        cdef const uint8_t* first = text
        cdef const uint8_t* end = first + len(text)
        cdef const uint8_t* line_end
        # An entry takes at least two bytes a field; untouched rows cost no memory.
        rows = np.empty((len(text) // (2 * words + 2) + 2, order + 2), np.uint32)
        cdef uint32_t[:, ::1] out = rows
        cdef size_t count = 0
        self.start = self.stop = first
        with nogil:
            while self.stop < end and not self.fault:
                line_end = <const uint8_t*>memchr(self.stop, c"\n", end - self.stop)
                line_end = line_end if line_end else end
                if next_field(&self.start, &self.stop, line_end):
                    self.fault = self.parse(line_end, &out[count, 0])
                    count += 1
                if not self.fault:
                    self.stop = line_end + 1
        self.rows = rows[:count]
        self.fault_start, self.fault_end = self.start - first, self.stop - first

    cdef inline Fault parse(self, const uint8_t* end, uint32_t* row) noexcept nogil:
        cdef float[2] values = [0, 0]
        cdef size_t i
        if not parse_number(self.start, self.stop, &values[0]):
            return NOT_A_NUMBER
        if values[0] > 0.1:
            return NOT_A_LOGARITHM
        for i in range(self.words):
            if not next_field(&self.start, &self.stop, end):
                return TOO_FEW_WORDS
            if self.stop - self.start > max_token_bytes:
                return LONG_WORD
            row[i] = self.word_at(i) + 1
            if row[i] == MISSING + 1:
                return UNKNOWN_WORD
        for i in range(self.words, self.order):
            row[i] = 0
        if next_field(&self.start, &self.stop, end):
            if not parse_number(self.start, self.stop, &values[1]) or values[1] == INFINITY:
                return NOT_A_NUMBER
            if next_field(&self.start, &self.stop, end):
                return TOO_MANY_FIELDS
        if values[0] > 0:
            self.rounded_down += 1
            values[0] = 0
        if values[1] != 0 and self.words == self.order:
            self.ignored_weights += 1
            values[1] = 0
        for i in range(2):
            values[i] = never if values[i] == -INFINITY else 0 if values[i] == 0 else values[i]
        memcpy(row + self.order, values, 8)
        return NONE

    cdef inline uint32_t word_at(self, size_t i) noexcept nogil:
        cdef size_t length = self.stop - self.start
        cdef uint32_t word
        if length == self.last_length[i] and memcmp(self.start, self.last_text[i], length) == 0:
            return self.last_id[i]
        word = self.lexicon.find(self.start, length)
        if word == MISSING:
            word = special_in_capitals(&self.lexicon.table, self.start, length)
        self.last_text[i], self.last_length[i], self.last_id[i] = self.start, length, word
        return word
