"""Number the different values of a column, in the order first met."""

from libc.stdint cimport uint32_t, uint64_t

from lmstore._bits cimport bit_length

import numpy as np


cdef class Distinct:
    cdef uint32_t[::1] slots, seen
    cdef unsigned bits
    cdef uint32_t count

    def __init__(self, uint32_t most):
        self.bits = bit_length(most) + 1
        self.slots = np.zeros(1 << self.bits, np.uint32)
        self.seen = np.zeros(most, np.uint32)

    cdef inline uint32_t* slot_of(self, uint32_t value) noexcept nogil:
        cdef uint64_t slot = <uint32_t>(value * 0x9E3779B1U) >> (32 - self.bits)
        while self.slots[slot] and self.seen[self.slots[slot] - 1] != value:
            slot = (slot + 1) & ((1 << self.bits) - 1)
        return &self.slots[slot]

    def add(self, const uint32_t[::1] values):
        """False once there are too many."""
        cdef Py_ssize_t i
        cdef uint32_t* slot
        cdef bint has_room = True
        with nogil:
            for i in range(values.shape[0]):
                slot = self.slot_of(values[i])
                if slot[0]:
                    continue
                has_room = self.count < self.seen.shape[0]
                if not has_room:
                    break
                self.seen[self.count] = values[i]
                self.count += 1
                slot[0] = self.count
        return has_room

    def codes(self, const uint32_t[::1] values):
        result = np.empty(values.shape[0], np.uint32)
        cdef uint32_t[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(values.shape[0]):
                out[i] = self.slot_of(values[i])[0] - 1
        return result

    def values(self):
        return np.array(self.seen[:self.count])
