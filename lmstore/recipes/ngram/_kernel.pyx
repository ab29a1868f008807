"""Score with an ordinary back-off model, as one component of a recipe."""

from libc.stdint cimport uint32_t
from libc.stdlib cimport free

from lmstore._memory cimport allocate
from lmstore.binding._trie cimport MappedTrie
from lmstore.runtime cimport Context
from lmstore.recipes._component cimport Component, Past, Verdict, judge_context, linear


cdef class Kernel(Component):
    cdef MappedTrie table

    def load(self, dict description):
        self.order = len(description["table"]["levels"])
        self.table = self.trie(description["table"], self.order, self.vocabulary_size)
        self.state_size = self.table.trie.scorer.state_size

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.table.start_sentence(state)

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        self.table.expect(state, word)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef const Context* contexts = <const Context*>state
        cdef size_t length = 0
        while length + 1 < self.order and contexts[length].size:
            length += 1
        if length:
            judge_context(verdict, self.table, length, &contexts[length - 1])
        return linear(self.table.advance(state, word, &verdict.matched))

    cdef int prepare(self) except -1:
        return self.table.prepare()

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef float* logprobs = <float*>allocate(4 * <size_t>self.vocabulary_size)
        cdef size_t word
        try:
            self.table.fill(state, logprobs)
            for word in range(self.vocabulary_size):
                out[word] += weight * linear(logprobs[word])
        finally:
            free(logprobs)
        return 0
