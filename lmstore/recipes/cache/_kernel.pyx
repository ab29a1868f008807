"""Relative frequency among the window's words that followed the present context."""

from libc.stdint cimport uint32_t
from libc.stdlib cimport free
from libc.string cimport memset

from lmstore._bits cimport bit_length
from lmstore._memory cimport allocate
from lmstore.recipes._component cimport (
    Component,
    Numbers,
    Past,
    Values,
    Verdict,
    number_at,
    value_at,
)
from lmstore.binding._history cimport MAX_WINDOW


cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    /* The loader picks the widest vectors that this CPU has. */
    __attribute__((target_clones("avx512f", "avx2", "default")))
    #endif
    static uint32_t lm_weight_of(
        const uint32_t* words, const uint32_t* weights, size_t count, uint32_t wanted
    ) {
        uint32_t sum = 0;
        for (size_t m = 0; m < count; m++) sum += weights[m] & -(uint32_t) (words[m] == wanted);
        return sum;
    }
    """
    uint32_t weight_of "lm_weight_of" (
        const uint32_t* words, const uint32_t* weights, size_t count, uint32_t wanted
    ) noexcept nogil


cdef inline bint follows_context(const uint32_t* words, size_t m, size_t context) noexcept nogil:
    cdef size_t i
    for i in range(context):
        if words[m + 1 + i] != words[i]:
            return False
    return True


cdef class Kernel(Component):
    cdef size_t context
    cdef uint32_t* weights
    cdef uint32_t* totals
    cdef bint has_stems
    cdef Numbers stems
    cdef Values shares

    def load(self, dict description):
        self.window, self.context = description["weights"]["length"], description["context"]
        self.views.require(0 < self.window <= MAX_WINDOW)
        cdef Numbers weights = self.numbers(description["weights"], self.window)
        self.weights = <uint32_t*>allocate(8 * self.window + 4)
        self.totals = self.weights + self.window
        self.totals[0] = 0
        for m in range(self.window):
            self.weights[m] = number_at(&weights, m)
            self.totals[m + 1] = self.totals[m] + self.weights[m]
        self.has_stems = "stems" in description
        if self.has_stems:
            self.stems = self.numbers(description["stems"], self.vocabulary_size)
            self.shares = self.values(description["shares"], self.vocabulary_size)
            self.views.require(self.stems.most < self.vocabulary_size)

    def __dealloc__(self):
        free(self.weights)

    cdef inline const uint32_t* view(
        self, const Past* past, size_t count, uint32_t* room
    ) noexcept nogil:
        cdef size_t m
        if not self.has_stems:
            return past.words
        for m in range(count):
            room[m] = number_at(&self.stems, past.words[m])
        return room

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        cdef uint32_t[MAX_WINDOW] room
        cdef size_t count = min(past.count, self.window), m, matches = count, nearest = 0
        cdef const uint32_t* words = self.view(past, count, room)
        cdef const uint32_t* weights = self.weights
        cdef uint32_t wanted = number_at(&self.stems, word) if self.has_stems else word
        cdef uint32_t hits = 0, total = 0, last
        cdef bint varied = False
        if not self.context:
            hits, total = weight_of(words, weights, count, wanted), self.totals[count]
        elif count > self.context:
            matches, last = 0, words[0]
            for m in range(count - self.context):
                if words[m + 1] == last and follows_context(words, m, self.context):
                    nearest = nearest if matches else m
                    matches, varied = matches + 1, varied or words[m] != words[nearest]
                    total += weights[m]
                    hits += weights[m] if words[m] == wanted else 0
        verdict.silent = total == 0
        if not total:
            return 0
        verdict.cues[0] = 1 + 16 * varied + (matches if matches < 4 else bit_length(matches) + 1)
        verdict.cues[1] = 1 + 16 * varied + bit_length(nearest)
        return <double>hits / total * (value_at(&self.shares, word) if self.has_stems else 1)

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        cdef uint32_t[MAX_WINDOW] room
        cdef size_t count = min(past.count, self.window), m, word
        cdef const uint32_t* words = self.view(past, count, room)
        cdef uint32_t* hits = <uint32_t*>allocate(4 * <size_t>self.vocabulary_size)
        cdef uint32_t total = 0
        memset(hits, 0, 4 * <size_t>self.vocabulary_size)
        for m in range(count - min(self.context, count)):
            if follows_context(words, m, self.context):
                hits[words[m]] += self.weights[m]
                total += self.weights[m]
        weight /= max(total, 1)
        for word in range(self.vocabulary_size):
            if self.has_stems:
                out[word] += (
                    weight * hits[number_at(&self.stems, word)] * value_at(&self.shares, word)
                )
            else:
                out[word] += weight * hits[word]
        free(hits)
        return 0
