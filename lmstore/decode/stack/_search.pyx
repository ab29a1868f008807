"""Run the runtime's stack search, and spell out the paths that it finds."""

from cpython.exc cimport PyErr_CheckSignals

from lmstore.decode.stack._arcs cimport Arcs
from lmstore.predict._state cimport State
from lmstore.runtime cimport LMS_ERROR_MEMORY, LMS_OK, lms_predictor, lms_status
from lmstore.runtime cimport searches as c

from lmstore.errors import OptionError

# Paths that are extended between looks for Ctrl-C.
cdef size_t PATHS_AT_ONCE = 4096


def search(Arcs arcs not None, c.lms_search_options options, list starts):
    """Each start is a position, a score, a logprob, a State and a signature. Each result is the
    number of its start, its words since then, and the same five things for the next lattice."""
    cdef c.lms_search* searching
    cdef c.lms_path start
    cdef const c.lms_path* paths
    cdef size_t count
    cdef bint goes_on = True
    cdef State state
    cdef lms_predictor position
    check(c.lms_search_start(arcs.lattice, &options, &searching))
    try:
        for start.overhang, start.score, start.logprob, state, start.signature in starts:
            arcs.engine.check_state(state)
            position = arcs.engine.at(state)
            check(c.lms_search_from_predictor(searching, &position, &start))
        while goes_on:
            with nogil:
                goes_on = c.lms_search_step(searching, PATHS_AT_ONCE)
            PyErr_CheckSignals()
        check(c.lms_search_finish(searching, &paths, &count))
        return [described(arcs, searching, paths, place) for place in range(count)]
    finally:
        c.lms_search_stop(searching)


cdef int check(lms_status status) except -1:
    if status == LMS_ERROR_MEMORY:
        raise MemoryError()
    if status != LMS_OK:
        raise OptionError("a setting or a score of the stack search is out of range")
    return 0


cdef tuple described(Arcs arcs, c.lms_search* searching, const c.lms_path* paths, size_t place):
    cdef const c.lms_path* path = paths + place
    cdef State state = arcs.engine.empty_state()
    cdef list words = []
    cdef size_t i
    for i in range(path.arc_count):
        words += arcs.words_of(path.arcs + i)
    cdef lms_predictor position = arcs.engine.at(state)
    check(c.lms_search_predictor_after(searching, place, &position))
    return path.start, words, path.overhang, path.score, path.logprob, state, path.signature
