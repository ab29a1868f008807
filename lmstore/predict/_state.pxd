cimport cython
from libc.stdint cimport uint64_t

from lmstore.runtime cimport lms_state_methods


@cython.final
cdef class State:
    cdef uint64_t owner
    cdef size_t size
    cdef void* data
    cdef const lms_state_methods* methods
    # Its data starts with a history; it came from bytes, and no model has looked at it yet.
    cdef bint remembers, unchecked
    # From a CTC search: the rare words of the recording so far, which only that search reads.
    cdef bytes heard
    # Room for a 5-gram's state, so that most states need no second allocation.
    cdef uint64_t[8] small


cdef State blank_state(uint64_t owner, size_t size, bint remembers)
cdef State copy_state(State state)
cdef bytes state_bytes(State state)
