cimport cython
from libc.stdint cimport uint32_t

from lmstore.tokens._lexicon cimport Lexicon


@cython.final
cdef class PieceIds:
    cdef Lexicon lexicon
    cdef object library
    cdef list spellings, openers, rewritten_marks
    cdef uint32_t* known
    cdef bint is_training

    cdef uint32_t id_of(self, Py_ssize_t piece) except? 0
    cdef bytes translate(self, object pieces, bytes line, bint bos)
    cdef list of_lines(self, list lines, bint bos)
    cdef list of_queries(self, list texts, bint bos, bint eos)
