"""p(w | G) becomes (1 - λ) p(w | G) + λ × w's share of the last few words of class G."""

from libc.stdint cimport uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from lmstore._memory cimport allocate
from lmstore.recipes._component cimport Component, Past, Values, Verdict, number_at, value_at
from lmstore.recipes.chain._kernel cimport Kernel as Chain


cdef class Kernel(Component):
    cdef Chain base
    cdef Values weights
    cdef size_t size

    def load(self, dict description):
        self.base = self.adopt(description["base"])
        self.views.require(self.base.predicts_class)
        self.weights = self.values(description["weights"], self.base.targets)
        self.window, self.size = description["window"], description["size"]

    cdef inline double factor(
        self, uint32_t word, uint32_t group, size_t hits, size_t held
    ) noexcept nogil:
        cdef double weight = value_at(&self.weights, group) if held else 0
        return 1 - weight + (
            weight * hits / held / value_at(&self.base.shares, word) if hits else 0
        )

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.base.start_sentence(state)

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        self.base.expect(state, past, word)

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef uint32_t group = number_at(&self.base.classes, word)
        cdef size_t hits = 0, held = 0, m
        for m in range(min(past.count, self.window)):
            if number_at(&self.base.classes, past.words[m]) == group:
                hits, held = hits + (past.words[m] == word), held + 1
                if held == self.size:
                    break
        return self.base.predict(state, past, word, verdict) * self.factor(word, group, hits, held)

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef size_t words = self.vocabulary_size, cells = 2 * words + self.base.targets, m
        cdef float* plain = <float*>allocate(4 * cells)
        cdef uint32_t* hits = <uint32_t*>plain + words
        cdef uint32_t* held = hits + words
        cdef uint32_t group, word
        memset(plain, 0, 4 * cells)
        for m in range(min(past.count, self.window)):
            group = number_at(&self.base.classes, past.words[m])
            if held[group] < self.size:
                held[group] += 1
                hits[past.words[m]] += 1
        try:
            self.base.add_to(state, past, weight, plain)
            for word in range(words):
                group = number_at(&self.base.classes, word)
                out[word] += plain[word] * self.factor(word, group, hits[word], held[group])
        finally:
            free(plain)
        return 0
