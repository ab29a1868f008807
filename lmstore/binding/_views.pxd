from libc.stdint cimport uint8_t

from lmstore cimport runtime as c


cdef inline c.lms_outcome no_failure() noexcept nogil:
    cdef c.lms_outcome outcome
    outcome.status = c.LMS_OK
    return outcome


cdef int raise_failure(const c.lms_outcome* outcome, object source) except -1


cdef class Views:
    cdef readonly object source
    cdef list held
    cdef object failure
    cdef c.lms_outcome outcome
    cdef c.lms_loader loader

    cdef c.lms_bytes hold(self, str name) except *
    cdef int finish_loading(self) except -1
    cdef const uint8_t* data(self, str name, size_t least_bytes) except NULL
    cdef int require(self, bint condition) except -1
