from libc.stdint cimport uint32_t

from lmstore._bits cimport bit_length

cdef enum:
    MOST_PARTS = 64
    OWN_ROWS = 256
    WORD_ROWS = OWN_ROWS + 33


cdef inline uint32_t word_row(uint32_t word) noexcept nogil:
    """The most frequent words have a row each; the others share one for each doubling of id."""
    return word if word < OWN_ROWS else OWN_ROWS + bit_length(word)
