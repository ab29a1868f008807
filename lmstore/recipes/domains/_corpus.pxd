from libc.stdint cimport uint32_t

from lmstore.recipes._component cimport Numbers

cdef enum:
    MOST_DOMAINS = 64


# The training text, and for each word the stretches of it that make up the word's domain.
cdef struct Corpus:
    Numbers text
    Numbers firsts      # for each word, its first fragment; and then the end
    Numbers edges       # for each fragment, its start and its end in the text
    uint32_t length


# Counts in one domain, with 0, 1 and 2 words of the present context.
cdef struct Tally:
    uint32_t[3] contexts
    uint32_t[3] hits


# Every word of some domains, with its probability in each: an open-addressed table.
cdef struct Table:
    uint32_t* words     # id + 1, or 0
    float* probabilities
    size_t slots, domains


cdef bint has_domain(const Corpus* corpus, uint32_t word) noexcept nogil
cdef double probability_in(
    const Corpus* corpus, uint32_t domain, const uint32_t* recent, uint32_t word
) noexcept nogil
cdef bint tabulate(
    const Corpus* corpus, const uint32_t* domains, size_t count, const uint32_t* recent,
    Table* table,
) noexcept nogil
