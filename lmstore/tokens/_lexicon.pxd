from libc.stdint cimport uint8_t, uint32_t

from lmstore.runtime cimport WordTable, lms_hash_bytes, lms_probe


cdef extern from "lmstore/runtime/binding.h":
    const uint32_t DOCUMENT "LMS_DOCUMENT"
    const uint32_t MISSING "LMS_MISSING"

    enum:
        UNK "LMS_UNK"
        BOS "LMS_BOS"
        EOS "LMS_EOS"


cdef inline uint32_t look_up(
    const WordTable* table, const uint8_t* text, size_t length
) noexcept nogil:
    """The id of a word that is in the hash; otherwise MISSING."""
    return lms_probe(table, text, length, lms_hash_bytes(text, length))


cdef inline uint32_t special_in_capitals(
    const WordTable* table, const uint8_t* text, size_t length
) noexcept nogil:
    """The id for <UNK>, <S> or </S>, as some toolkits write them; otherwise MISSING."""
    cdef uint8_t[5] lowered
    cdef size_t i
    cdef uint32_t word
    if length > 5 or text[0] != c"<":
        return MISSING
    for i in range(length):
        if c"a" <= text[i] <= c"z":
            return MISSING
        lowered[i] = text[i] + 32 * (c"A" <= text[i] <= c"Z")
    word = look_up(table, lowered, length)
    return word if word <= EOS else MISSING


cdef class Lexicon:
    cdef WordTable table
    cdef uint32_t find_rare(self, const uint8_t* text, size_t length) noexcept nogil

    cdef inline uint32_t find(self, const uint8_t* text, size_t length) noexcept nogil:
        cdef uint32_t word = look_up(&self.table, text, length)
        return self.find_rare(text, length) if word == MISSING else word
