"""Parse the entries of one section of an ARPA file into a sorter's rows."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy

from lmstore.foreign._decimal cimport parse_number
from lmstore.runtime cimport (
    WordTable,
    lms_expect_offset,
    lms_expect_slot,
    lms_expect_spelling,
    lms_hash_bytes,
    lms_likely_word,
    lms_probe,
)
from lmstore.runtime cimport lms_next_field, lms_word_end
from lmstore.tokens._lexicon cimport MISSING, Lexicon, special_in_capitals

import numpy as np

cdef enum:
    LEVELS = 32
    BATCH = 128


# A word that waits for its id. Looking many up together lets their cache misses overlap.
cdef struct Waiting:
    const uint8_t* text
    size_t length
    uint64_t hashed
    uint32_t* cell
    uint32_t guess


cpdef enum Fault:
    NONE
    NOT_A_NUMBER
    TOO_FEW_WORDS
    TOO_MANY_FIELDS
    UNKNOWN_WORD
    LONG_WORD
    NOT_A_LOGARITHM


cdef inline bint next_word(
    const uint8_t** start, const uint8_t** stop, const uint8_t* end
) noexcept nogil:
    """As lms_next_field, but a form feed or a vertical tab is part of a word, as in lmplz."""
    cdef const uint8_t* text = stop[0]
    while text < end and (text[0] == c" " or text[0] == c"\t"):
        text += 1
    start[0], text = text, lms_word_end(text, end)
    while text < end and (text[0] == c"\f" or text[0] == c"\v"):
        text = lms_word_end(text + 1, end)
    stop[0] = text
    return start[0] < text


cdef void copy_repeats(uint32_t* rows, size_t count, size_t words, size_t width) noexcept nogil:
    """A word's cell of 0 stands for the one above it."""
    cdef size_t row, i
    cdef uint32_t* cells
    for row in range(1, count):
        cells = rows + row * width
        for i in range(words):
            cells[i] |= (cells - width)[i] * (cells[i] == 0)


cdef class Entries:
    """`rows`, what was repaired on the way, and the fault that stopped the parse, if any."""

    cdef readonly object rows
    cdef readonly size_t rounded_down, ignored_weights
    cdef readonly Fault fault
    cdef readonly size_t fault_start, fault_end
    cdef Lexicon lexicon
    cdef size_t words, order
    cdef Py_ssize_t longest_word
    cdef float log_of_zero
    cdef const uint8_t* start
    cdef const uint8_t* stop
    # Neighbouring entries share most of their words, so the last one saves lookups. Two words of
    # one length, up to 8 bytes, never have the same hash.
    cdef Waiting[LEVELS] last
    cdef Waiting[BATCH + LEVELS] waiting
    cdef size_t waiting_count

    def __init__(
        self, bytes text not None, Lexicon lexicon not None, size_t words, size_t order, options
    ):
        """Each entry has `words` words, and each row has room for `order`."""
        if not 0 < words <= order < LEVELS:
            raise ValueError("the order is out of range")
        self.lexicon, self.words, self.order = lexicon, words, order
        self.longest_word, self.log_of_zero = options.longest_word, options.log_of_zero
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
                if lms_next_field(&self.start, &self.stop, line_end):
                    self.fault = self.parse(line_end, &out[count, 0])
                    count += 1
                if self.waiting_count >= BATCH:
                    self.look_up()
                if not self.fault:
                    self.stop = line_end + 1
            self.look_up()
            if not self.fault:
                copy_repeats(&out[0, 0], count, words, order + 2)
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
            if not next_word(&self.start, &self.stop, end):
                return TOO_FEW_WORDS
            if self.stop - self.start > self.longest_word:
                return LONG_WORD
            self.note_word(i, &row[i])
        for i in range(self.words, self.order):
            row[i] = 0
        if lms_next_field(&self.start, &self.stop, end):
            if not parse_number(self.start, self.stop, &values[1]) or values[1] == INFINITY:
                return NOT_A_NUMBER
            if lms_next_field(&self.start, &self.stop, end):
                return TOO_MANY_FIELDS
        if values[0] > 0:
            self.rounded_down += 1
            values[0] = 0
        if values[1] != 0 and self.words == self.order:
            self.ignored_weights += 1
            values[1] = 0
        for i in range(2):
            values[i] = self.log_of_zero if values[i] == -INFINITY else values[i] or 0
        memcpy(row + self.order, values, 8)
        return NONE

    cdef inline void note_word(self, size_t i, uint32_t* cell) noexcept nogil:
        cdef size_t length = self.stop - self.start
        cdef uint64_t hashed = lms_hash_bytes(self.start, length)
        # Whether a word repeats cannot be foreseen, so that decides no branch.
        cdef bint repeats = (hashed == self.last[i].hashed) & (length == self.last[i].length)
        if length > 8 and repeats:
            repeats = memcmp(self.last[i].text, self.start, length) == 0
        cell[0] = 0
        self.last[i] = self.waiting[self.waiting_count] = Waiting(
            self.start, length, hashed, cell, 0
        )
        self.waiting_count += not repeats
        lms_expect_slot(&self.lexicon.table, hashed)

    cdef void look_up(self) noexcept nogil:
        cdef const WordTable* table = &self.lexicon.table
        cdef size_t i, count = self.waiting_count
        cdef Waiting* one
        cdef uint32_t word
        self.waiting_count = 0
        for i in range(count):
            self.waiting[i].guess = lms_likely_word(table, self.waiting[i].hashed)
            lms_expect_offset(table, self.waiting[i].guess)
        for i in range(count):
            lms_expect_spelling(table, self.waiting[i].guess)
        for i in range(count):
            one = &self.waiting[i]
            word = lms_probe(table, one.text, one.length, one.hashed)
            if word == MISSING:
                word = self.lexicon.find_rare(one.text, one.length)
            if word == MISSING:
                word = special_in_capitals(table, one.text, one.length)
            if word == MISSING:
                self.fault, self.start, self.stop = UNKNOWN_WORD, one.text, one.text + one.length
                return
            one.cell[0] = word + 1
