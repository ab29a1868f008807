"""The listed n-grams keep their probabilities; every other word gets weight × the base's."""

from libc.stdint cimport uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from lmstore._memory cimport allocate
from lmstore.binding._trie cimport MappedTrie
from lmstore.runtime cimport Context
from lmstore.recipes._component cimport Component, Past, Verdict, add_row, judge_context, linear
from lmstore.tokens._lexicon cimport MISSING


cdef class Kernel(Component):
    cdef Component base
    cdef MappedTrie table
    cdef size_t length

    def load(self, dict description):
        self.base = self.adopt(description["base"])
        self.length = len(description["table"]["levels"]) - 1
        self.views.require(self.length > 0)
        self.table = self.trie(description["table"], self.length + 1, self.vocabulary_size)
        self.reach, self.order = max(self.reach, self.length), max(self.order, self.length + 1)

    cdef inline Context context(self, const Past* past) noexcept nogil:
        cdef Context context, longer
        cdef float unused
        cdef size_t depth
        if past.recent[self.length - 1] == MISSING:
            return Context(0, 0, 0)
        self.table.root(past.recent[self.length - 1], &context)
        for depth in range(1, self.length):
            if not self.table.child(
                depth, &context, past.recent[self.length - 1 - depth], &unused, &longer
            ):
                return Context(0, 0, 0)
            context = longer
        return context

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.base.start_sentence(state)

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        self.base.expect(state, past, word)
        self.table.expect_root(word)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef Context context = self.context(past), unused
        cdef float logprob = 0
        cdef double lower = 0
        cdef bint listed = self.table.child(self.length, &context, word, &logprob, &unused)
        if not listed or self.base.state_size:
            lower = self.base.predict(state, past, word, verdict)
        judge_context(verdict, self.table, context.size > 0, &context)
        verdict.matched = self.order if listed else min(verdict.matched, self.order - 1)
        return linear(logprob) if listed else linear(context.backoff) * lower

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef size_t size = self.vocabulary_size, word
        cdef Context context = self.context(past)
        cdef float* own = <float*>allocate(8 * size)
        cdef float* lower = own + size
        memset(own, 0, 8 * size)
        try:
            add_row(self.table, self.length, context, 1, own)
            self.base.add_to(state, past, linear(context.backoff), lower)
            for word in range(size):
                out[word] += weight * (own[word] if own[word] else lower[word])
        finally:
            free(own)
        return 0
