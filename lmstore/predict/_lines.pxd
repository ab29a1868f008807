from lmstore.predict._engine cimport Engine
from lmstore.predict._state cimport State


cdef double score_line(Engine engine, object line, bint bos, bint eos) except? 1
cdef list score_words(Engine engine, object line, bint bos, bint eos)
cdef list score_lines(Engine engine, list lines, bint bos, bint eos, size_t threads)
cdef int pass_over(Engine engine, State state, object text) except -1
