from lmstore.predict._engine cimport Engine
from lmstore.runtime.searches cimport lms_arc, lms_lattice


cdef class Arcs:
    cdef readonly Engine engine
    cdef lms_lattice* lattice

    cdef tuple words_of(self, const lms_arc* arc)
