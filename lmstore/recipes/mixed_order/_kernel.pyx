"""Equations 6, 10 and 11. Matrix k's row for a word has its λ as value, and its σ as weight."""

from cpython.object cimport PyObject
from libc.stdint cimport uint32_t

from lmstore.binding._trie cimport MappedTrie
from lmstore.runtime cimport Context
from lmstore.recipes._component cimport MAX_REACH, Component, Past, Verdict, add_row, linear
from lmstore.tokens._lexicon cimport BOS, MISSING


cdef inline uint32_t history(const Past* past, size_t k) noexcept nogil:
    return BOS if past.recent[k] == MISSING else past.recent[k]


cdef class Kernel(Component):
    cdef Component base
    cdef list owned
    cdef PyObject* matrices[MAX_REACH]
    cdef size_t count

    def load(self, dict description):
        self.base = self.adopt(description["base"])
        self.owned = [
            self.trie(matrix, 2, self.vocabulary_size) for matrix in description["matrices"]
        ]
        self.count = len(self.owned)
        self.views.require(self.count < MAX_REACH)
        for k, matrix in enumerate(self.owned):
            self.matrices[k] = <PyObject*>matrix
        self.reach, self.order = max(self.reach, self.count), max(self.order, self.count + 1)

    cdef inline double weigh(self, const Past* past, Context* rows, double* weights) noexcept nogil:
        """Each matrix's row and weight. Returns the weight that is left for the base."""
        cdef double looking = 1, left = 0, stop, passed
        cdef size_t k
        for k in range(self.count):
            stop = (<MappedTrie>self.matrices[k]).root(history(past, k), &rows[k])
            stop = looking * linear(stop) if k + 1 < self.count else looking
            passed = stop * linear(rows[k].backoff)
            weights[k], left, looking = stop - passed, left + passed, looking - stop
        return left

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.base.start_sentence(state)

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        cdef Context row
        cdef size_t k
        self.base.expect(state, past, word)
        for k in range(self.count):
            (<MappedTrie>self.matrices[k]).root(history(past, k), &row)
            (<MappedTrie>self.matrices[k]).expect_child(1, &row, word)
            (<MappedTrie>self.matrices[k]).expect_root(word)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef Context[MAX_REACH] rows
        cdef double[MAX_REACH] weights
        cdef Context unused
        cdef float logprob
        cdef size_t k
        cdef double total = self.weigh(past, rows, weights)
        total *= self.base.predict(state, past, word, verdict)
        verdict.matched = 1
        for k in range(self.count):
            if (<MappedTrie>self.matrices[k]).child(1, &rows[k], word, &logprob, &unused):
                total += weights[k] * linear(logprob)
                verdict.matched = self.order
        return total

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef Context[MAX_REACH] rows
        cdef double[MAX_REACH] weights
        cdef size_t k
        self.base.add_to(state, past, weight * self.weigh(past, rows, weights), out)
        for k in range(self.count):
            add_row(<MappedTrie>self.matrices[k], 1, rows[k], weight * weights[k], out)
        return 0
