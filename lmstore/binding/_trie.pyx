"""One trie of any layout, for the writing side to check and to unpack."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t

from lmstore cimport runtime as c
from lmstore.binding._views cimport Views, no_failure, raise_failure

import msgpack

cdef enum:
    ENTRIES_AT_ONCE = 256


@cython.final
cdef class MappedTrie:
    cdef c.lms_trie trie
    cdef Views views
    cdef readonly uint32_t order, vocabulary_size

    def __init__(self, source, dict description):
        cdef bytes packed = msgpack.packb(description)
        cdef c.lms_bytes rest = c.lms_bytes(packed, len(packed))
        self.views = Views(source)
        c.lms_trie_open(&self.trie, &self.views.loader, c.lms_packed_take(&rest))
        self.views.finish_loading()
        self.order, self.vocabulary_size = self.trie.scorer.order, self.trie.scorer.vocabulary_size

    def __dealloc__(self):
        c.lms_trie_close(&self.trie)

    def verify(self):
        """Raise unless every value is a number, and every n-gram is found from its context."""
        cdef c.lms_outcome outcome = no_failure()
        cdef size_t depth
        for depth in range(self.order):
            with nogil:
                c.lms_trie_verify_level(&self.trie, depth, &outcome)
            raise_failure(&outcome, self.views.source)
            self.views.source.release()
            PyErr_CheckSignals()

    def read_entries(
        self,
        size_t order,
        size_t first,
        uint32_t[::1] keys,
        float[::1] logprobs,
        float[::1] backoffs,
        uint32_t[::1] sizes,
    ):
        """Decode a range of one level's places into the four arrays."""
        cdef c.lms_entry[ENTRIES_AT_ONCE] entries
        cdef size_t count = keys.shape[0], done = 0, size, i
        self.views.require(1 <= order <= self.order)
        self.views.require(first + count <= self.trie.levels[order - 1].places)
        with nogil:
            while done < count:
                size = min(count - done, <size_t>ENTRIES_AT_ONCE)
                self.trie.walk.read(&self.trie, order - 1, first + done, size, entries)
                for i in range(size):
                    keys[done], logprobs[done] = entries[i].key, entries[i].logprob
                    backoffs[done] = entries[i].context.backoff
                    sizes[done] = entries[i].context.size
                    done += 1

    def read_codes(self, size_t order, const uint32_t[::1] starts, uint32_t[:, ::1] codes):
        """Of the tiny layout: decode some lists that lie end to end, from `starts[0]` up to
        `starts[-1]`, into a row of keys, one of count codes and one of context codes."""
        cdef size_t lists = starts.shape[0] - 1, i, place, first = starts[0]
        cdef c.lms_tiny_codes found
        self.views.require(self.trie.is_tiny and 1 <= order <= self.order)
        self.views.require(first + codes.shape[1] <= self.trie.levels[order - 1].places)
        with nogil:
            for i in range(lists):
                for place in range(starts[i], min(starts[i + 1], first + codes.shape[1])):
                    found = c.lms_tiny_codes_at(&self.trie, order - 1, starts[i], place)
                    codes[0, place - first], codes[1, place - first] = found.key, found.count
                    codes[2, place - first] = found.context
