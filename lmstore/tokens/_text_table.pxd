from lmstore cimport runtime as c
from lmstore.tokens._lexicon cimport Lexicon


cdef class TextTable:
    cdef readonly bytes data
    cdef c.lms_rules* rules
    cdef c.lms_allocator allocator

    cdef bytes split_query(self, c.lms_bytes text, Lexicon words, const char* sentence_end)
