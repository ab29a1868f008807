"""Run a component that is in no file yet through the runtime, for training to fit its weights."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t

from lmstore cimport runtime as c
from lmstore.binding._views cimport Views
from lmstore.tokens._lexicon cimport BOS, DOCUMENT

import msgpack

from lmstore.errors import OptionError


@cython.final
cdef class Tracer:
    cdef c.lms_recipe* recipe
    cdef Views views
    cdef readonly uint32_t order

    def __init__(self, source, dict description, uint32_t vocabulary_size):
        cdef bytes packed = msgpack.packb(description)
        cdef c.lms_bytes rest = c.lms_bytes(packed, len(packed))
        self.views = Views(source)
        self.recipe = c.lms_recipe_open(
            &self.views.loader, c.lms_packed_take(&rest), vocabulary_size
        )
        cdef const c.lms_problem* problem = &self.views.outcome.problem
        if self.views.outcome.status == c.LMS_ERROR_UNSUPPORTED:
            raise OptionError((b"%s %s" % (problem.subject, problem.cause)).decode())
        self.views.finish_loading()
        self.order = self.recipe.scorer.order

    def __dealloc__(self):
        c.lms_recipe_close(self.recipe)

    def trace(self, const uint32_t[::1] ids, double[::1] probabilities, uint8_t[:, ::1] verdicts):
        """At each of a tokenizer's ids: P(word); and silent or not, and the cues."""
        cdef const c.lms_scorer* scorer = &self.recipe.scorer
        buffer = bytearray(scorer.state_size)
        cdef char* state = buffer
        cdef bint has_failed = False
        cdef c.lms_verdict verdict
        cdef Py_ssize_t i
        with nogil:
            scorer.methods.start_document(scorer, state)
            for i in range(ids.shape[0]):
                if ids[i] == DOCUMENT:
                    scorer.methods.start_document(scorer, state)
                elif ids[i] == BOS:
                    scorer.methods.start_sentence(scorer, state)
                else:
                    probabilities[i] = c.lms_recipe_step(self.recipe, state, ids[i], &verdict)
                    verdicts[i, 0] = verdict.is_silent
                    verdicts[i, 1], verdicts[i, 2] = verdict.cues[0], verdict.cues[1]
                    has_failed |= c.lms_has_failed(scorer, state)
            scorer.states.release(state)
        if has_failed:
            raise MemoryError()
