from libc.stdint cimport uint32_t

from lmstore.predict._engine cimport Engine
from lmstore.runtime.decoders cimport lms_lattice


cdef class Arcs:
    cdef readonly Engine engine
    cdef lms_lattice lattice

    cdef tuple words_of(self, uint32_t arc, uint32_t position)
