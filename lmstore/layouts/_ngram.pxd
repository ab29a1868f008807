from libc.stdint cimport uint32_t

from lmstore.layouts._scorer cimport Ranking, Codebook, Scorer, Views

cdef enum:
    MAX_ORDER = 20


# An n-gram in its role as a context: where its successors are, and the cost of leaving them.
# A state is one for each history length from 1 up, all zero where the history cannot matter.
cdef struct Context:
    uint32_t begin
    uint32_t size
    float backoff


cdef struct Successors:
    uint32_t* words
    float* logprobs
    size_t count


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
    # A context's size counts the slots of a hash table, and not its successors.
    cdef bint has_slots
    cdef float* unigrams
    cdef float* ceilings

    cdef Codebook codebook(self, int order, dict level, str value) except *
    cdef float root(self, uint32_t symbol, Context* context) noexcept nogil
    cdef void expect_root(self, uint32_t symbol) noexcept nogil
    cdef void expect_child(self, size_t depth, const Context* parent, uint32_t key) noexcept nogil
    cdef bint child(
        self, size_t depth, const Context* parent, uint32_t key, float* logprob, Context* context
    ) noexcept nogil
    cdef size_t successors(
        self, size_t length, Context context, const Successors* shorter, Successors* out
    ) noexcept nogil
    cdef void* list_successors(self, const Context* contexts, Successors* lists) except NULL nogil
    cdef uint32_t unigrams_above(
        self, const Context* contexts, size_t length, const Ranking* ranking
    ) noexcept nogil
