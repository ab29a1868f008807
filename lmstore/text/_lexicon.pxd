from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp

from lmstore._bits cimport load32, load64


cdef extern from *:
    """
    #define LM_DOCUMENT 0xFFFFFFFFu
    #define LM_MISSING 0xFFFFFFFEu
    """
    const uint32_t DOCUMENT "LM_DOCUMENT"
    const uint32_t MISSING "LM_MISSING"

cdef enum:
    UNK = 0
    BOS = 1
    EOS = 2


# An open-addressed hash of words. A slot is 0, or id + 1 in the bits of `id_mask` with bits of
# the word's hash above them.
cdef struct WordHash:
    uint32_t* slots
    uint64_t slot_count
    uint32_t id_mask
    uint32_t size
    uint32_t* offsets
    uint8_t* spellings
    uint64_t spelling_bytes


cdef inline uint64_t load_short(const uint8_t* text, size_t length) noexcept nogil:
    """One to eight bytes, zero-padded, without reading past them."""
    cdef size_t middle = length >> 1
    if length >= 4:
        return load32(text) | <uint64_t>load32(text + length - 4) << 8 * (length - 4)
    return (
        text[0] | <uint64_t>text[middle] << 8 * middle
        | <uint64_t>text[length - 1] << 8 * (length - 1)
    )


cdef inline uint64_t mix(uint64_t value) noexcept nogil:
    value *= 0x9E3779B97F4A7C15ULL
    return value ^ (value >> 32)


cdef inline uint64_t hash_word(const uint8_t* text, size_t length) noexcept nogil:
    cdef uint64_t value = length
    while length > 8:
        value = mix(value ^ load64(text))
        text += 8
        length -= 8
    return mix(mix(value ^ load_short(text, length))) if length else 0


cdef inline uint64_t home_slot(const WordHash* table, uint64_t hashed) noexcept nogil:
    return ((hashed >> 32) * table.slot_count) >> 32


cdef inline uint32_t likely_word(const WordHash* table, uint64_t hashed) noexcept nogil:
    """A place in `offsets` worth prefetching: that of the word in the home slot, if any."""
    cdef uint32_t word = (table.slots[home_slot(table, hashed)] & table.id_mask) - 1
    return min(word, table.size)


cdef inline uint32_t probe(
    const WordHash* table, const uint8_t* text, size_t length, uint64_t hashed
) noexcept nogil:
    """The word's id or MISSING. It trusts nothing in the arrays, which may be damaged."""
    cdef uint64_t place = home_slot(table, hashed), _step, start
    cdef uint32_t slot, word
    for _step in range(table.slot_count):
        slot = table.slots[place]
        if slot == 0:
            break
        word = (slot & table.id_mask) - 1
        if (slot ^ <uint32_t>hashed) <= table.id_mask and word < table.size:
            start = table.offsets[word]
            if table.offsets[word + 1] == start + length <= table.spelling_bytes:
                if 0 < length <= 8:
                    if load_short(table.spellings + start, length) == load_short(text, length):
                        return word
                elif memcmp(table.spellings + start, text, length) == 0:
                    return word
        place = place + 1 if place + 1 < table.slot_count else 0
    return MISSING


cdef inline uint32_t special_in_capitals(
    const WordHash* table, const uint8_t* text, size_t length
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
    word = probe(table, lowered, length, hash_word(lowered, length))
    return word if word <= EOS else MISSING


cdef class Lexicon:
    cdef WordHash table
    # Set when find_rare calls Python: holding the lock then beats taking it for each word.
    cdef bint needs_gil
    cdef uint32_t find(self, const uint8_t* text, size_t length) noexcept nogil
    cdef uint32_t find_rare(self, const uint8_t* text, size_t length) noexcept nogil
