cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore.binding._mapped cimport MappedModel
from lmstore.predict._state cimport State
from lmstore.runtime cimport lms_has_failed, lms_predictor, lms_scorer
from lmstore.tokens._piece_ids cimport PieceIds
from lmstore.tokens._text_table cimport TextTable


cdef struct Text:
    const uint8_t* data
    Py_ssize_t length


@cython.final
cdef class Engine:
    cdef readonly MappedModel mapped
    cdef const lms_scorer* scorer
    cdef readonly object rules, source
    cdef TextTable prose
    # If not None, it gives the words that lead to a state of an earlier release, or None.
    cdef public object earlier_history
    cdef dict memo
    cdef uint64_t fingerprint
    cdef bint rewrites, rewrites_tokens, characters, has_subwords, remembers
    cdef PieceIds pieces
    cdef size_t ids_at_once

    cdef object view_text(self, object text, Text* view, bint one_token)
    cdef PieceIds piece_ids(self)
    cdef uint32_t find(self, object word) except? 0xFFFFFFFF
    cdef uint32_t id_of(self, object word) except? 0xFFFFFFFF
    cdef uint32_t checked_id(self, object word) except? 0xFFFFFFFF
    cdef str word_of(self, uint32_t word)
    cdef State start(self, bint bos)
    cdef State empty_state(self)
    cdef int check_state(self, State state) except -1
    cdef int migrate(self, State state) except -1
    cdef int run(
        self, State state, const uint32_t* ids, size_t count, float* logprobs, uint8_t* matched
    ) except -1
    cdef list top(self, State state, Py_ssize_t count, object prefix)
    cdef int fill(self, State state, const uint32_t[::1] columns, float[::1] row) except -1

    cdef inline lms_predictor at(self, State state) noexcept:
        """The runtime's predictor, which shares the state's memory."""
        return lms_predictor(&self.mapped.model, state.data)

    cdef inline float advance(self, State state, uint32_t word, uint8_t* matched) except? -1:
        cdef float logprob = self.scorer.methods.advance(self.scorer, state.data, word, matched)
        if self.remembers and lms_has_failed(self.scorer, state.data):
            raise MemoryError()
        return logprob

    cdef inline void start_sentence(self, State state) noexcept:
        self.scorer.methods.start_sentence(self.scorer, state.data)
