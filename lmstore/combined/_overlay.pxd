cimport cython
from libc.stdint cimport uint8_t, uint32_t

from lmstore cimport runtime as c
from lmstore.binding._mapped cimport MappedModel, Scorer
from lmstore.text._words cimport Words


cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_mutex_t:
        pass

    int pthread_mutex_init(pthread_mutex_t* mutex, const void* attributes)
    int pthread_mutex_lock(pthread_mutex_t* mutex)
    int pthread_mutex_unlock(pthread_mutex_t* mutex)


cdef extern from "<math.h>" nogil:
    float exp2f(float power)
    float log2f(float value)


cdef inline float linear(float logprob) noexcept nogil:
    return exp2f(logprob * <float>3.321928094887362)


cdef inline float logarithm(float probability) noexcept nogil:
    """log10, with the usual -99 for nothing. log2 is several times faster than log10."""
    return log2f(probability) * <float>0.3010299956639812 if probability > 0 else -99


cdef inline bint starts_with(c.lms_bytes word, c.lms_bytes prefix) noexcept nogil:
    """Prefixes are too short for memcmp to be worth its call."""
    cdef size_t i = 0
    while i < min(word.size, prefix.size) and word.data[i] == prefix.data[i]:
        i += 1
    return i == prefix.size


cdef inline c.lms_status adopt_part(const c.lms_scorer* scorer, void* state) noexcept nogil:
    return scorer.adopt(scorer, state) if scorer.adopt else c.LMS_OK


cdef inline size_t aligned(size_t size) noexcept nogil:
    return (size + 7) & ~<size_t>7


@cython.final
cdef class ExtraWords:
    cdef Words words
    # The words with the same first byte are a chain, the newest first. A link is a number plus 1.
    cdef uint32_t[256] newest
    cdef uint32_t* earlier
    cdef size_t room
    # Whoever holds it must not wait for the interpreter's lock.
    cdef pthread_mutex_t mutex

    cdef uint32_t add(self, c.lms_bytes word) noexcept nogil


cdef class Overlay(Scorer):
    cdef MappedModel first
    cdef ExtraWords extras
    cdef uint32_t first_size

    cdef c.lms_status adopt(self, void* state) noexcept nogil
    cdef void start_document(self, void* state) noexcept nogil
    cdef void start_sentence(self, void* state) noexcept nogil
    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil
    cdef float peek(self, const void* state, uint32_t word) noexcept nogil
    cdef void expect(self, const void* state, uint32_t word) noexcept nogil
    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil
    cdef c.lms_status fill(self, const void* state, float* logprobs) noexcept nogil
    cdef c.lms_status rank(
        self, const void* state, c.lms_candidates candidates, c.lms_ranking* ranking
    ) noexcept nogil


cdef enum:
    # A scorer's `run` is never given more ids than this at once.
    GROUP = 256


cdef c.lms_ranking empty_ranking(size_t capacity) noexcept nogil
