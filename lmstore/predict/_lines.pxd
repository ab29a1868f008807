cimport cython
from libc.stdint cimport uint8_t, uint32_t

from lmstore.predict._engine cimport Engine, Text
from lmstore.predict._state cimport State


@cython.final
cdef class Run:
    cdef uint32_t* ids
    cdef float* logprobs
    cdef uint8_t* matched
    cdef size_t count

    cdef void encode(
        self, Engine engine, const Text* lines, size_t count, unsigned flags
    ) noexcept nogil
    cdef void add_tokens(
        self, Engine engine, const uint32_t* tokens, size_t length, unsigned flags
    ) noexcept
    cdef void begin_line(self, size_t number) noexcept nogil


cdef Run run_words(Engine engine, State state, object words, bint bos, bint eos)
cdef Run run_line(Engine engine, State state, object line, bint bos, bint eos)
cdef double score_line(Engine engine, object line, bint bos, bint eos) except? 1
cdef list score_words(Engine engine, object line, bint bos, bint eos)
cdef list score_lines(Engine engine, list lines, bint bos, bint eos, size_t threads)
cdef int pass_over(Engine engine, State state, object text) except -1
