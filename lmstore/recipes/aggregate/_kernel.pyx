"""P(w | v) = Σ P(w | c) P(c | v). Both tables have a row for each word."""

from libc.stdint cimport uint32_t, uint64_t

from lmstore._bits cimport bit_length, prefetch
from lmstore.recipes._component cimport Component, Past, Values, Verdict, value_at
from lmstore.tokens._lexicon cimport MISSING, UNK


cdef inline void fetch_row(const Values* values, uint64_t first, uint64_t count) noexcept nogil:
    cdef uint64_t byte = first * values.codebook.bits // 8
    while byte < (first + count) * values.codebook.bits // 8 + 64:
        prefetch(values.data + byte)
        byte += 64


cdef class Kernel(Component):
    cdef uint64_t classes
    cdef Values entering, emitting

    def load(self, dict description):
        self.classes, self.reach, self.order = description["classes"], 1, 2
        self.views.require(self.classes >> 16 == 0)
        self.entering = self.values(description["entering"], self.classes * self.vocabulary_size)
        self.emitting = self.values(description["emitting"], self.classes * self.vocabulary_size)

    cdef inline double probability(self, const Past* past, uint32_t word) noexcept nogil:
        cdef uint64_t row = self.classes * (UNK if past.recent[0] == MISSING else past.recent[0])
        cdef uint64_t column = self.classes * word, c = 0, lane
        cdef const float* entering = <const float*>self.entering.data + row
        cdef const float* emitting = <const float*>self.emitting.data + column
        cdef float[4] sums = [0, 0, 0, 0]
        if self.entering.codebook.bits == self.emitting.codebook.bits == 32:
            while c + 4 <= self.classes:
                for lane in range(4):
                    sums[lane] += entering[c + lane] * emitting[c + lane]
                c += 4
        while c < self.classes:
            sums[0] += value_at(&self.entering, row + c) * value_at(&self.emitting, column + c)
            c += 1
        return sums[0] + sums[1] + sums[2] + sums[3]

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        """The word's row of the other table is for the next word."""
        fetch_row(&self.emitting, word * self.classes, self.classes)
        fetch_row(&self.entering, word * self.classes, self.classes)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        verdict.matched, verdict.cues[0] = 2, bit_length(past.recent[0])
        return self.probability(past, word)

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef uint32_t word
        for word in range(self.vocabulary_size):
            out[word] += weight * self.probability(past, word)
        return 0
