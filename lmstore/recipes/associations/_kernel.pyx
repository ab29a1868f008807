"""Equation 76: Σ c_m a(w | the word m back).

a(w | v) is an entry of v's row, plus the row's weight times w's unigram probability.
"""

from libc.stdint cimport uint32_t

from lmstore._bits cimport bit_length
from lmstore.binding._trie cimport MappedTrie
from lmstore.runtime cimport Context
from lmstore.recipes._component cimport (
    Component,
    Numbers,
    Past,
    Verdict,
    add_row,
    linear,
    number_at,
)

cdef enum:
    GROUP = 32


cdef class Kernel(Component):
    cdef MappedTrie matrix
    cdef Numbers weights

    def load(self, dict description):
        self.window = description["weights"]["length"]
        self.weights = self.numbers(description["weights"], self.window)
        self.matrix = self.trie(description["matrix"], 2, self.vocabulary_size)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef Context[GROUP] rows
        cdef Context unused
        cdef size_t count = min(past.count, self.window), first = 0, i, size
        cdef double unigram = linear(self.matrix.root(word, &unused)), total = 0, mixed = 0, weight
        cdef float logprob
        while first < count:
            size = min(count - first, <size_t>GROUP)
            for i in range(size):
                self.matrix.root(past.words[first + i], &rows[i])
                self.matrix.expect_child(1, &rows[i], word)
            for i in range(size):
                weight = number_at(&self.weights, first + i)
                total += weight
                mixed += weight * linear(rows[i].backoff) * unigram
                if self.matrix.child(1, &rows[i], word, &logprob, &unused):
                    mixed += weight * linear(logprob)
            first += size
        verdict.silent, verdict.cues[0] = total == 0, bit_length(count)
        return mixed / total if total else 0

    cdef int prepare(self) except -1:
        return self.matrix.prepare()

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef size_t count = min(past.count, self.window), m, word
        cdef double total = 0, left = 0, share
        cdef Context row
        for m in range(count):
            total += number_at(&self.weights, m)
        for m in range(count):
            share = weight * number_at(&self.weights, m) / total
            self.matrix.root(past.words[m], &row)
            add_row(self.matrix, 1, row, share, out)
            left += share * linear(row.backoff)
        for word in range(self.vocabulary_size):
            out[word] += left * linear(self.matrix.trie.unigrams[word])
        return 0
