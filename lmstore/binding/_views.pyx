"""Lend an ArraySource's arrays to the runtime, and turn failures into errors."""


cdef int raise_failure(const c.lms_outcome* outcome, object source) except -1:
    if outcome.status == c.LMS_OK:
        return 0
    if outcome.status == c.LMS_ERROR_MEMORY:
        raise MemoryError()
    cause = (b"%s %s" % (outcome.problem.subject, outcome.problem.cause)).decode(errors="replace")
    raise source.damaged(cause, outcome.status == c.LMS_ERROR_UNSUPPORTED)


cdef c.boolean find_array(
    void* context, c.lms_bytes name, c.lms_bytes* array, c.lms_outcome* outcome
) noexcept with gil:
    """The runtime cannot pass an exception on, so one waits for `finish_loading`."""
    cdef Views views = <Views>context
    try:
        array[0] = views.hold(name.data[:name.size].decode(errors="replace"))
    except BaseException as error:
        views.failure = error
        return False
    return True


cdef class Views:
    """It keeps alive every array that a pointer was taken to."""

    def __init__(self, source):
        self.source, self.held, self.outcome = source, [], no_failure()
        self.loader.arrays.find, self.loader.arrays.context = find_array, <void*>self
        self.loader.outcome = &self.outcome

    cdef c.lms_bytes hold(self, str name) except *:
        cdef const uint8_t[::1] view = self.source.array(name)
        self.held.append(view)
        cdef const uint8_t* data = b""
        if view.shape[0]:
            data = &view[0]
        return c.lms_bytes(data, view.shape[0])

    cdef int finish_loading(self) except -1:
        """Raise whatever went wrong while the runtime used `loader`."""
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure
        return raise_failure(&self.outcome, self.source)

    cdef const uint8_t* data(self, str name, size_t least_bytes) except NULL:
        cdef c.lms_bytes array = self.hold(name)
        self.require(array.size >= least_bytes)
        return array.data

    cdef int require(self, bint condition) except -1:
        if not condition:
            raise self.source.damaged("its manifest does not fit its arrays")
        return 0
