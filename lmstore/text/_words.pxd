from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore.tokens._lexicon cimport Lexicon


cdef class Words(Lexicon):
    cdef public bint growing
    cdef bint overflowed
    cdef uint64_t word_room, byte_room
    # The arrays that `table` only reads.
    cdef uint32_t* slots
    cdef uint32_t* offsets
    cdef uint8_t* spelled

    cdef bint rehash(self, uint64_t room) noexcept nogil
    cdef void place(self, uint32_t word) noexcept nogil
    cdef uint32_t append(self, const uint8_t* text, size_t length) noexcept nogil
