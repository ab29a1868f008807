"""The base of everything that turns a spelling into an id."""


cdef class Lexicon:
    cdef uint32_t find_rare(self, const uint8_t* text, size_t length) noexcept nogil:
        """What becomes of a word that is not in the hash."""
        return MISSING
