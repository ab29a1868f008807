cimport cython
from libc.stdint cimport uint8_t, uint32_t

from lmstore.binding._views cimport Views
from lmstore.runtime cimport LMS_NOWHERE, Context, Successors, lms_tiny_scale, lms_trie


# Each method passes straight to the runtime; trie.h and scorer.h say what they do.
@cython.final
cdef class MappedTrie:
    cdef lms_trie trie
    cdef Views views
    cdef readonly uint32_t order, vocabulary_size

    cdef int prepare(self) except -1
    cdef int fill(self, const void* state, float* logprobs) except -1 nogil

    cdef inline void start_sentence(self, void* state) noexcept nogil:
        self.trie.scorer.methods.start_sentence(&self.trie.scorer, state)

    cdef inline void expect(self, const void* state, uint32_t word) noexcept nogil:
        self.trie.scorer.methods.expect(&self.trie.scorer, state, word)

    cdef inline float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        return self.trie.scorer.methods.advance(&self.trie.scorer, state, word, matched)

    cdef inline float root(self, uint32_t symbol, Context* context) noexcept nogil:
        return self.trie.walk.root(&self.trie, symbol, context)

    cdef inline void expect_root(self, uint32_t symbol) noexcept nogil:
        self.trie.walk.expect_root(&self.trie, symbol)

    cdef inline void expect_child(
        self, size_t depth, const Context* parent, uint32_t key
    ) noexcept nogil:
        self.trie.walk.expect_child(&self.trie, depth, parent, key)

    cdef inline bint child(
        self, size_t depth, const Context* parent, uint32_t key, float* logprob, Context* context
    ) noexcept nogil:
        return self.trie.walk.child(&self.trie, depth, parent, key, logprob, context) != LMS_NOWHERE

    cdef inline bint child_and_scale(
        self, size_t depth, const Context* parent, uint32_t key, Context* context, float* scale
    ) noexcept nogil:
        cdef float unused
        cdef uint32_t place = self.trie.walk.child(&self.trie, depth, parent, key, &unused, context)
        if place != LMS_NOWHERE:
            scale[0] = self.scale(depth, place)
        return place != LMS_NOWHERE

    cdef inline float scale(self, size_t depth, uint32_t place) noexcept nogil:
        return lms_tiny_scale(&self.trie, depth, place) if self.trie.is_tiny else 0

    cdef inline size_t successors(
        self, size_t depth, Context parent, Successors* out
    ) noexcept nogil:
        self.trie.walk.successors(&self.trie, depth, parent, NULL, out)
        return out.count
