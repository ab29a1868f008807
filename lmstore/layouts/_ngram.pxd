from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore._bits cimport as_float
from lmstore.layouts._scorer cimport Scorer, Views

cdef enum:
    MAX_ORDER = 20


# An n-gram in its role as a context: where its successors are, and the cost of leaving them.
# A state is one for each history length from 1 up, all zero where the history cannot matter.
cdef struct Context:
    uint32_t begin
    uint32_t size
    float backoff


# A stored value is a place in `values`, or the bits of a float32 when there are none.
cdef struct Codebook:
    const float* values
    uint32_t last
    unsigned bits


cdef struct Successors:
    uint32_t* words
    float* logprobs
    size_t count


cdef inline float decode(const Codebook* codebook, uint64_t code) noexcept nogil:
    if codebook.values:
        return codebook.values[min(<uint32_t>code, codebook.last)]
    return as_float(<uint32_t>code)


cdef inline float leave(Context* contexts, size_t first, size_t end, float logprob) noexcept nogil:
    """Back off from these contexts, and forget them."""
    cdef size_t i
    for i in range(first, end):
        logprob += contexts[i].backoff
        contexts[i] = Context(0, 0, 0)
    return logprob


cdef class NgramScorer(Scorer):
    cdef Views views
    cdef str prefix
    cdef float* unigrams
    cdef float* ceilings

    cdef Codebook codebook(self, int order, dict level, str value) except *
    cdef size_t successors(
        self, size_t length, Context context, const Successors* shorter, Successors* out
    ) noexcept nogil
    cdef void* list_successors(self, const Context* contexts, Successors* lists) except NULL nogil
