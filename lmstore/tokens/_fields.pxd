# Splitting at ASCII white space.
from libc.stdint cimport uint8_t, uint64_t

from lmstore._bits cimport load64, trailing_zeros


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == 32 or 9 <= byte <= 13


cdef inline const uint8_t* word_end(const uint8_t* text, const uint8_t* end) noexcept nogil:
    cdef uint64_t eight, low
    while end - text >= 8:
        # The lowest set bit marks the first byte that is below 33.
        eight = load64(text)
        low = (eight - 0x2121212121212121ULL) & ~eight & 0x8080808080808080ULL
        if not low:
            text += 8
            continue
        text += trailing_zeros(low) >> 3
        if is_space(text[0]):
            return text
        text += 1
    while text < end and not is_space(text[0]):
        text += 1
    return text


cdef inline bint next_field(
    const uint8_t** start, const uint8_t** stop, const uint8_t* end
) noexcept nogil:
    """Move on to the first field after `stop`; false if there is none."""
    cdef const uint8_t* text = stop[0]
    while text < end and is_space(text[0]):
        text += 1
    start[0], stop[0] = text, word_end(text, end)
    return text < end
