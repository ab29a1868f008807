from libc.stdint cimport uint8_t

cdef enum:
    MOST_NUMBER_BYTES = 32

cdef bint parse_number(const uint8_t* text, const uint8_t* end, float* value) noexcept nogil
cdef uint8_t* print_number(uint8_t* out, float value) noexcept nogil
cdef uint8_t* print_count(uint8_t* out, unsigned long long value) noexcept nogil
