# The arithmetic of the fast layout's successor tables, for its writer and its reader.
from libc.stdint cimport uint32_t, uint64_t

cdef enum:
    # A list this short is sorted and scanned; a longer one is a hash table.
    SCANNED = 8


cdef inline uint32_t table_size(uint64_t code) noexcept nogil:
    """Sizes are stored as small floating-point numbers, exact below 16."""
    return <uint32_t>(code if code < 16 else (8 + (code & 7)) << ((code >> 3) - 1))


cdef inline uint32_t home_of(uint32_t word, uint32_t size) noexcept nogil:
    if size <= SCANNED:
        return 0
    return (<uint64_t><uint32_t>(word * 0x9E3779B1U) * size) >> 32
