"""Run the runtime's stack search, and spell out the paths that it finds."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t

from lmstore.decode._arcs cimport Arcs
from lmstore.predict._state cimport State
from lmstore.runtime cimport decoders as c

# Paths that are extended between looks for Ctrl-C.
cdef size_t PATHS_AT_ONCE = 4096


def search(Arcs arcs not None, c.lms_stack_options options, list starts):
    """Each start is a position, a score, a logprob, a State and a signature. Each result is the
    number of its start, its words since then, and the same five things."""
    cdef c.lms_stack_search searching
    cdef bint is_over = False
    cdef State state
    c.lms_stack_open(&searching, &arcs.engine.mapped.model, &arcs.lattice, options)
    try:
        for position, score, logprob, state, signature in starts:
            arcs.engine.check_state(state)
            c.lms_stack_add_start(&searching, position, state.data, score, logprob, signature)
        while not is_over:
            with nogil:
                is_over = c.lms_stack_run(&searching, PATHS_AT_ONCE)
            PyErr_CheckSignals()
        if searching.is_out_of_memory:
            raise MemoryError()
        return [
            described(arcs, &searching, path)
            for path in searching.found.items[:searching.found.count]
        ]
    finally:
        c.lms_stack_close(&searching)


cdef tuple described(Arcs arcs, const c.lms_stack_search* searching, uint32_t number):
    cdef const c.lms_stack_path* last = &searching.paths.items[number]
    cdef const c.lms_stack_path* path = last
    cdef const c.lms_stack_cell* cells = searching.cells.items
    cdef uint32_t arc
    cdef list words = []
    while path.before != c.LMS_UNSET:
        arc, path = path.arc, &searching.paths.items[path.before]
        if arc != c.LMS_END_ARC:
            words += arcs.words_of(arc, cells[path.cell].position)[::-1]
    words.reverse()
    state = arcs.engine.adopt(c.lms_state_at(&searching.states, cells[last.cell].state))
    return (
        path.arc, words, cells[last.cell].position, last.score, last.logprob, state, last.signature
    )
