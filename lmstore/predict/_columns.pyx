"""Give a model's distribution in another order than that of its ids, such as a tokenizer's."""

cimport cython
from libc.stdint cimport uint32_t

from lmstore cimport runtime as c
from lmstore.predict._engine cimport Engine
from lmstore.predict._state cimport State
from lmstore.tokens._lexicon cimport UNK

import numpy as np


@cython.final
cdef class Columns:
    """Column i is the word `words[i]`. The columns that are <unk> get `share` added to its log10.

    A back-off model is written straight into the columns. Any other is filled and then reordered.
    """

    cdef const uint32_t[::1] words, places, twins
    cdef const float[::1] unigrams
    cdef float share

    def __init__(self, Engine engine not None, words, float share):
        self.words, self.share, self.unigrams = words, share, None
        # Each word's first column, and the columns that repeat an earlier one.
        places = np.full(engine.mapped.size, len(words), np.uint32)
        present, firsts = np.unique(words, return_index=True)
        places[present] = firsts
        self.places = places
        self.twins = np.delete(np.arange(len(words), dtype=np.uint32), firsts)

    def fill(self, Engine engine not None, State state, float[::1] out):
        """Write the distribution after `state`. `engine` has the vocabulary of the first one."""
        cdef size_t count = self.words.shape[0], i
        engine.check_state(state)
        if out.shape[0] != count or engine.mapped.size < self.places.shape[0]:
            raise ValueError("the columns do not fit")
        if engine.scorer == <const c.lms_scorer*>&engine.mapped.model.trie:
            self.fill_from_trie(engine, state, &out[0])
        else:
            self.reorder(every_word(engine, state), &out[0])
        if self.places[UNK] < count:
            out[self.places[UNK]] += self.share
        for i in range(<size_t>self.twins.shape[0]):
            out[self.twins[i]] = out[self.places[self.words[self.twins[i]]]]

    cdef void reorder(self, const float[::1] by_word, float* out) noexcept:
        cdef const uint32_t* words = &self.words[0]
        cdef size_t i
        for i in range(<size_t>self.words.shape[0]):
            out[i] = by_word[words[i]]

    cdef int fill_from_trie(self, Engine engine, State state, float* out) except -1:
        cdef c.lms_status status
        if self.unigrams is None:
            self.unigrams = every_word(engine, engine.start(False))[np.asarray(self.words)]
        cdef c.lms_columns columns = c.lms_columns(
            &self.unigrams[0], &self.places[0], self.words.shape[0]
        )
        with nogil:
            status = c.lms_trie_fill_columns(engine.scorer, state.data, &columns, out)
        if status != c.LMS_OK:
            raise MemoryError()
        return 0


cdef object every_word(Engine engine, State state):
    logprobs = np.empty(engine.mapped.size, np.float32)
    engine.fill(state, None, logprobs)
    return logprobs
