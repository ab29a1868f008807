"""The interface of a component: a distribution over the next word, in plain probabilities.

A kind is a folder with a `_kernel.Kernel`, derived from Component, and a `training.Spec`.
"""

from libc.stdlib cimport free

from lmstore._memory cimport allocate
from lmstore.runtime cimport Successors

from importlib import import_module


def open_component(source, dict description, vocabulary_size):
    module = import_module(f"lmstore.recipes.{description['kind'].replace('-', '_')}._kernel")
    return module.Kernel(source, description, vocabulary_size)


cdef class Component:
    """`reach` is how many of the sentence's words it reads, and `window` of the document's."""

    def __init__(self, source, dict description, uint32_t vocabulary_size):
        self.views, self.vocabulary_size, self.parts = Views(source), vocabulary_size, []
        self.order = 1
        self.load(description)

    def load(self, dict description):
        """Find the arrays, and set `reach`, `window`, `order` and `state_size`."""

    cdef Component adopt(self, dict description):
        """Open a component inside this one. Its state comes after those adopted before it."""
        cdef Component part = open_component(self.views.source, description, self.vocabulary_size)
        self.reach, self.window = max(self.reach, part.reach), max(self.window, part.window)
        self.order = max(self.order, part.order)
        self.state_size += part.state_size
        self.parts.append(part)
        return part

    cdef MappedTrie trie(self, dict description, size_t depth, size_t symbols):
        cdef MappedTrie trie = MappedTrie(self.views.source, description)
        self.views.require(trie.order == depth and trie.vocabulary_size == symbols)
        return trie

    cdef Numbers numbers(self, dict description, uint64_t length) except *:
        cdef uint32_t most = description["most"]
        cdef unsigned bits = bit_length(most)
        return Numbers(self.views.data(description["array"], length * bits // 8 + 8), bits, most)

    cdef Values values(self, dict description, uint64_t length) except *:
        cdef Codebook codebook = self.views.codebook(
            description["array"] + "-values", description["bits"]
        )
        return Values(
            self.views.data(description["array"], length * codebook.bits // 8 + 8), codebook
        )

    cdef void start_sentence(self, void* state) noexcept nogil:
        """Only for a component with a state of its own; all zeros is the state with no context."""

    cdef void expect(self, const void* state, const Past* past, uint32_t word) noexcept nogil:
        """A hint: start to fetch what `predict` will read, while other components work."""

    cdef double predict(
        self, void* state, const Past* past, uint32_t word, Verdict* verdict
    ) noexcept nogil:
        """P(word), moving `state` past the word. `verdict` comes in as order 1, with no cues."""
        return 0

    cdef int prepare(self) except -1:
        """Build what `add_to` needs, holding the interpreter's lock."""
        for part in self.parts:
            (<Component>part).prepare()
        return 0

    cdef int add_to(
        self, const void* state, const Past* past, double weight, float* out
    ) except -1 nogil:
        """Add weight × P(word) to out[word], for every word."""
        return 0


cdef int add_row(
    MappedTrie trie, size_t depth, Context row, double weight, float* out
) except -1 nogil:
    """Add weight × each entry of a matrix's row to out[its column]."""
    cdef size_t room = min(row.size, trie.vocabulary_size) + 1, i
    cdef uint32_t* memory = <uint32_t*>allocate(8 * room)
    cdef Successors entries = Successors(memory, <float*>memory + room, 0)
    for i in range(trie.successors(depth, row, &entries)):
        out[entries.words[i]] += weight * linear(entries.logprobs[i])
    free(memory)
    return 0
