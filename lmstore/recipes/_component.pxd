from libc.math cimport exp2
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore._bits cimport bit_length, get_bits
from lmstore.binding._trie cimport MappedTrie
from lmstore.binding._views cimport Views
from lmstore.runtime cimport Codebook, Context, lms_decode, lms_size_code, lms_table_size

cdef enum:
    MAX_REACH = 20
    MAX_STATE_WORDS = 512   # of 8 bytes
    CUE_VALUES = 64


# What came before, newest first.
cdef struct Past:
    const uint32_t* recent      # the sentence's last words; MISSING before its start
    const uint32_t* words       # the document's, for adaptive components
    size_t count


# What a component says besides a probability. Only `matched` may depend on the word.
cdef struct Verdict:
    uint8_t matched
    bint silent                 # it has no distribution here, as an empty cache has none
    uint8_t[2] cues             # to how far it can be trusted, each below CUE_VALUES


# Bit-packed arrays. A number is never above `most`, whatever the file holds.
cdef struct Numbers:
    const uint8_t* data
    unsigned bits
    uint32_t most


cdef struct Values:
    const uint8_t* data
    Codebook codebook


cdef inline uint32_t number_at(const Numbers* numbers, uint64_t i) noexcept nogil:
    return min(<uint32_t>get_bits(numbers.data, i * numbers.bits, numbers.bits), numbers.most)


cdef inline float value_at(const Values* values, uint64_t i) noexcept nogil:
    cdef unsigned bits = values.codebook.bits
    return lms_decode(&values.codebook, get_bits(values.data, i * bits, bits))


cdef inline double linear(double logprob) noexcept nogil:
    return exp2(logprob * 3.321928094887362)


cdef inline void judge_context(
    Verdict* verdict, MappedTrie table, size_t length, const Context* context
) noexcept nogil:
    """Set a back-off model's cues: its longest context's length, fan-out and weight."""
    cdef unsigned row = 10 * min(length, 5), band = 0
    cdef float edge = -0.04
    cdef unsigned _step
    for _step in range(9):
        band, edge = band + (context.backoff < edge), edge * <float>1.5
    # The same in both layouts.
    cdef uint32_t slots = context.size
    if not table.trie.has_slots:
        slots = lms_table_size(lms_size_code(slots))
    verdict.cues[0] = row + min(bit_length(slots), 9)
    verdict.cues[1] = row + band


cdef class Component:
    cdef readonly size_t state_size
    cdef readonly uint32_t vocabulary_size
    cdef readonly uint32_t reach, window, order
    cdef Views views
    cdef list parts

    cdef Component adopt(self, dict description)
    cdef MappedTrie trie(self, dict description, size_t depth, size_t symbols)
    cdef Numbers numbers(self, dict description, uint64_t length) except *
    cdef Values values(self, dict description, uint64_t length) except *

    cdef void start_sentence(self, void* state) noexcept nogil
    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil
    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil
    cdef int prepare(self) except -1
    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil


cdef int add_row(
    MappedTrie trie, size_t depth, Context row, double weight, float* out
) except -1 nogil
