cimport cython
from libc.stdint cimport uint32_t

from lmstore.binding._views cimport Views
from lmstore.runtime cimport lms_model, lms_scorer
from lmstore.tokens._lexicon cimport Lexicon


cdef class Scorer:
    cdef lms_scorer table

    cdef int prepare(self) except -1


@cython.final
cdef class MappedModel(Lexicon):
    cdef lms_model model
    cdef Views views
    cdef Scorer lent
    cdef readonly uint32_t size
    cdef public object rules
    cdef readonly bint has_words
    # Whether it is a back-off model, and so quick at every word.
    cdef bint is_one_table
    # Whether some words are known only by their hashes, and are spelled like "<word 17>".
    cdef public bint has_stand_ins

    cdef int prepare(self, bint for_prefixes=*) except -1
    cpdef int require_words(self, str purpose) except -1
    cpdef bytes spelling(self, uint32_t word)
