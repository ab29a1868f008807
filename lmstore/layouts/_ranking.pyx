"""Give each different record of a level a code, the commonest first."""

from libc.stdint cimport uint32_t, uint64_t

import numpy as np


cdef struct Slot:
    uint64_t wide, uses
    uint32_t narrow, code


SLOT = np.dtype([("wide", "u8"), ("uses", "u8"), ("narrow", "u4"), ("code", "u4")])


cdef class Ranking:
    """A record is a number of 64 bits and one of 32. Add them all, rank them, and ask for codes."""

    cdef object slots
    cdef Slot[::1] view
    cdef readonly size_t count

    def __init__(self):
        self.view = self.slots = np.zeros(64, SLOT)

    cdef inline Slot* slot_of(self, uint64_t wide, uint32_t narrow) noexcept nogil:
        cdef uint64_t hashed = (wide ^ wide >> 29) * 0x9E3779B97F4A7C15U + narrow
        cdef size_t place = hashed * 0x9E3779B97F4A7C15U >> 32
        cdef Slot* slot
        while True:
            slot = &self.view[place & (self.view.shape[0] - 1)]
            if not slot.uses or (slot.wide == wide and slot.narrow == narrow):
                return slot
            place += 1

    cdef int grow(self) except -1:
        cdef Slot[::1] old = self.view
        cdef Py_ssize_t i
        self.view = self.slots = np.zeros(2 * old.shape[0], SLOT)
        for i in range(old.shape[0]):
            if old[i].uses:
                self.slot_of(old[i].wide, old[i].narrow)[0] = old[i]
        return 0

    def add(self, const uint64_t[::1] wides, const uint32_t[::1] narrows):
        cdef Py_ssize_t i
        cdef Slot* slot
        with nogil:
            for i in range(wides.shape[0]):
                slot = self.slot_of(wides[i], narrows[i])
                slot.wide, slot.narrow = wides[i], narrows[i]
                slot.uses += 1
                self.count += slot.uses == 1
                if 2 * self.count > <size_t>self.view.shape[0]:
                    with gil:
                        self.grow()

    def rank(self):
        """The records in the order of their codes, with how often each was added."""
        used = np.flatnonzero(self.slots["uses"])
        found = self.slots[used]
        used = used[np.lexsort((found["wide"], found["narrow"], ~found["uses"]))]
        self.slots["code"][used] = np.arange(len(used))
        return self.slots["wide"][used], self.slots["narrow"][used], self.slots["uses"][used]

    def codes(self, const uint64_t[::1] wides, const uint32_t[::1] narrows):
        result = np.empty(wides.shape[0], np.uint32)
        cdef uint32_t[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(wides.shape[0]):
                out[i] = self.slot_of(wides[i], narrows[i]).code
        return result
