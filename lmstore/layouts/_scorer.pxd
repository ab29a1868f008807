from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore._bits cimport as_float


cdef struct Ranked:
    float logprob
    uint32_t word


# The best words so far, as a heap with the worst of them on top.
cdef struct Ranking:
    Ranked* heap
    size_t size
    size_t capacity
    float bar       # nothing below this can enter


# The words that a ranking is limited to; `words` is NULL for all of them.
cdef struct Candidates:
    const uint32_t* words
    size_t count


cdef void admit(Ranking* ranking, uint32_t word, float logprob) noexcept nogil


cdef inline void offer(Ranking* ranking, uint32_t word, float logprob) noexcept nogil:
    if logprob >= ranking.bar:
        admit(ranking, word, logprob)


# A stored value is a place in `values`, or the bits of a float32 when there are none.
cdef struct Codebook:
    const float* values
    uint32_t last
    unsigned bits


cdef inline float decode(const Codebook* codebook, uint64_t code) noexcept nogil:
    if codebook.values:
        return codebook.values[min(<uint32_t>code, codebook.last)]
    return as_float(<uint32_t>code)


# Holds the views that a kernel's pointers point into.
cdef class Views:
    cdef object source
    cdef list held
    cdef const uint8_t* data(self, str name, size_t least_bytes) except NULL
    cdef size_t size(self, str name) except? 0
    cdef Codebook codebook(self, str name, unsigned bits) except *
    cdef int require(self, bint condition) except -1


cdef class Scorer:
    cdef readonly uint32_t order, vocabulary_size
    cdef readonly size_t state_size
    # How many of the document's words it remembers; if any, a state starts with a History.
    cdef readonly uint32_t window

    cdef void start_document(self, void* state) noexcept nogil
    cdef void start_sentence(self, void* state) noexcept nogil
    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil
    cdef float peek(self, const void* state, uint32_t word) noexcept nogil
    cdef void expect(self, const void* state, uint32_t word) noexcept nogil
    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil
    cdef bint accepts(self, const void* state) noexcept nogil
    cdef int prepare(self) except -1
    cdef int fill(self, const void* state, float* logprobs) except -1 nogil
    cdef int rank(self, const void* state, Candidates candidates, Ranking* ranking) except -1 nogil
