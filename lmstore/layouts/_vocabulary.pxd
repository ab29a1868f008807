from libc.stdint cimport uint8_t, uint32_t

from lmstore.layouts._scorer cimport Views
from lmstore.text._lexicon cimport Lexicon


cdef class MappedVocabulary(Lexicon):
    cdef readonly uint32_t size
    cdef Views views
    cdef const uint8_t* ids
    cdef unsigned id_bits
    cdef const uint32_t* alphabetical
    cdef object loaded_trie, keys, failure

    cdef uint32_t id_of_key(self, size_t key) noexcept nogil
    cdef uint32_t find_in_trie(self, const uint8_t* text, size_t length) noexcept
    cdef int raise_failure(self) except -1
    cpdef bytes spelling(self, uint32_t word)
    cdef size_t bisect(self, bytes prefix, bint past)
    cdef bytes starting_with(self, bytes prefix)
