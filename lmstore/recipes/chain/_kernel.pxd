from libc.stdint cimport uint32_t

from lmstore.binding._trie cimport MappedTrie
from lmstore.runtime cimport Context
from lmstore.recipes._component cimport MAX_REACH, Component, Numbers, Values, number_at


cdef class Kernel(Component):
    cdef MappedTrie table
    cdef size_t steps
    cdef uint32_t[MAX_REACH] distances
    cdef bint[MAX_REACH] by_class
    cdef bint predicts_class
    cdef uint32_t targets
    cdef Numbers classes
    cdef Values shares

    cdef inline uint32_t target_of(self, uint32_t word) noexcept nogil:
        return number_at(&self.classes, word) if self.predicts_class else word

    cdef inline uint32_t symbol(self, size_t step, uint32_t word) noexcept nogil:
        return self.targets + (number_at(&self.classes, word) if self.by_class[step] else word)

    cdef void enter(self, Context* contexts, uint32_t last, const uint32_t* earlier) noexcept nogil
    cdef size_t depth(self, const Context* contexts) noexcept nogil
    cdef int fill_targets(self, const Context* contexts, float* probabilities) except -1 nogil
