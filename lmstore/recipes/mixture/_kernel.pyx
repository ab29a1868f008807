"""Σ weight × P over the parts that are not silent, divided by the sum of those weights.

With a gate, each weight is scaled by exp of a sum of its rows: one for the last word, and one
for each cue of each part.
"""

from cpython.object cimport PyObject
from libc.math cimport expf
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from lmstore.recipes._component cimport MAX_STATE_WORDS, CUE_VALUES, Component, Past, Verdict
from lmstore.recipes.mixture._gate cimport MOST_PARTS, WORD_ROWS, word_row
from lmstore.tokens._lexicon cimport EOS


cdef class Kernel(Component):
    cdef size_t count
    cdef PyObject* members[MOST_PARTS]
    cdef size_t[MOST_PARTS] offsets
    cdef double[MOST_PARTS] weights
    cdef const uint8_t* gate

    def load(self, dict description):
        self.count = len(description["components"])
        self.views.require(len(description["weights"]) == self.count <= MOST_PARTS)
        for i, described in enumerate(description["components"]):
            self.offsets[i], self.weights[i] = self.state_size, description["weights"][i]
            member = self.adopt(described)
            self.members[i] = <PyObject*>member
        if "gate" in description:
            self.views.require(description["gate"]["bits"] == 32)
            rows = WORD_ROWS + 2 * CUE_VALUES * self.count
            self.gate = self.values(description["gate"], rows * self.count).data
            self.reach = max(self.reach, 1)

    cdef void start_sentence(self, void* state) noexcept nogil:
        cdef size_t i
        for i in range(self.count):
            (<Component>self.members[i]).start_sentence(<char*>state + self.offsets[i])

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        cdef size_t i
        for i in range(self.count):
            (<Component>self.members[i]).expect(<const char*>state + self.offsets[i], past, word)

    cdef inline double consult(
        self, void* state, const Past* past, uint32_t word, double* weights, Verdict* verdict
    ) noexcept nogil:
        """The mixture's probability, and the parts' weights here, which sum to 1 or to 0."""
        cdef Verdict[MOST_PARTS] verdicts
        cdef double[MOST_PARTS] probabilities
        cdef double total = 0, mixed = 0
        cdef size_t i
        # Last first: caches come last, and their work hides the others' cache misses.
        for i in reversed(range(self.count)):
            verdicts[i] = Verdict(1, False, [0, 0])
            probabilities[i] = (<Component>self.members[i]).predict(
                <char*>state + self.offsets[i], past, word, &verdicts[i]
            )
            weights[i] = 0 if verdicts[i].silent else self.weights[i]
        if self.gate:
            self.apply_gate(past, verdicts, weights)
        for i in range(self.count):
            total += weights[i]
        verdict[0] = verdicts[0]
        verdict.silent = not total > 0
        total = 1 / total if total > 0 else 0
        for i in range(self.count):
            weights[i] *= total
            mixed += weights[i] * probabilities[i]
        return mixed

    cdef void apply_gate(
        self, const Past* past, const Verdict* verdicts, double* weights
    ) noexcept nogil:
        cdef float[MOST_PARTS] logits
        cdef size_t count = self.count, i, cue, number, j
        cdef float[MOST_PARTS] row
        memcpy(logits, self.gate + 4 * word_row(past.recent[0]) * count, 4 * count)
        for i in range(count):
            for cue in range(2):
                number = WORD_ROWS + (2 * i + cue) * CUE_VALUES + verdicts[i].cues[cue]
                memcpy(row, self.gate + 4 * number * count, 4 * count)
                for j in range(count):
                    logits[j] += row[j]
        for i in range(count):
            weights[i] *= expf(min(max(logits[i], <float>-20), <float>20))

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef double[MOST_PARTS] weights
        return self.consult(state, past, word, weights, verdict)

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef uint64_t[MAX_STATE_WORDS] copy
        cdef double[MOST_PARTS] weights
        cdef Verdict unused
        cdef size_t i
        memcpy(copy, state, self.state_size)
        # Any word will do: weights do not depend on it.
        self.consult(copy, past, EOS, weights, &unused)
        for i in range(self.count):
            if weights[i]:
                (<Component>self.members[i]).add_to(
                    <const char*>state + self.offsets[i], past, weight * weights[i], out
                )
        return 0
