# The arithmetic of the fast layout's successor tables, for its writer and its reader.
from libc.stdint cimport uint32_t, uint64_t

from lmstore._bits cimport bit_length, low_mask

cdef enum:
    # A list this short is sorted and scanned; a longer one is a hash table.
    SCANNED = 8


cdef inline uint32_t table_size(uint64_t code) noexcept nogil:
    """Sizes are stored as small floating-point numbers, exact below 16."""
    return <uint32_t>(code if code < 16 else (8 + (code & 7)) << ((code >> 3) - 1))


cdef inline uint32_t size_code(uint64_t successors) noexcept nogil:
    """The code of the smallest table that holds them at no more than four fifths full."""
    cdef uint64_t slots = successors if successors <= SCANNED else successors + successors // 4
    if slots < 16:
        return slots
    cdef unsigned shift = bit_length(slots) - 4
    return 8 * shift + ((slots + low_mask(shift)) >> shift)


cdef inline uint32_t home_of(uint32_t word, uint32_t size) noexcept nogil:
    if size <= SCANNED:
        return 0
    return (<uint64_t><uint32_t>(word * 0x9E3779B1U) * size) >> 32
