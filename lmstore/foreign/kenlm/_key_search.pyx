"""Find which pairs of a first word and a suffix make the keys of a probing file's table."""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

from lmstore._bits cimport prefetch
from lmstore.runtime cimport lms_kenlm_suffix_term, lms_kenlm_word_term

import numpy as np

cdef enum:
    # With this many buckets, the filter's part for one of them stays in the processor's cache.
    MOST_BUCKET_BITS = 11
    # A shorter bucket costs more in its loop's overhead than it saves.
    LEAST_BUCKET = 24
    # This many candidates wait while their parts of the filter are fetched.
    QUEUE = 128


cdef struct Candidate:
    uint64_t key
    uint32_t word, suffix


cdef struct Hits:
    Candidate[QUEUE] waiting
    size_t waiting_count
    uint32_t* cells
    size_t count, room
    bint is_out_of_memory


cdef struct Terms:
    # One side of a group. A candidate's key is one term of each side, joined by exclusive or.
    const uint64_t* values
    size_t first, count


cdef inline uint64_t marks_of(uint64_t key) noexcept nogil:
    return 1ULL << (key & 63) | 1ULL << (key >> 6 & 63) | 1ULL << (key >> 12 & 63)


@cython.final
cdef class KeySet:
    """The keys whose top `window_bits` bits are `window`, behind a filter that fits the cache.

    The next bits of a key choose its cell: 64 bits of the filter, and a short list of keys.
    """

    cdef uint64_t[::1] filter, keys
    cdef uint32_t[::1] firsts, origins
    cdef uint64_t window, cell_mask
    cdef unsigned window_bits, cell_shift

    def __init__(self, const uint64_t[::1] keys, uint64_t window=0, unsigned window_bits=0):
        cdef unsigned cell_bits = max((len(keys) >> 1).bit_length(), MOST_BUCKET_BITS)
        cdef size_t i, cell
        self.window, self.window_bits = window, window_bits
        self.cell_mask, self.cell_shift = (1ULL << cell_bits) - 1, 64 - window_bits - cell_bits
        # Unlike np.zeros, this asks the system for huge pages.
        self.filter = np.full(self.cell_mask + 1, 0, np.uint64)
        self.firsts = np.full(self.cell_mask + 2, 0, np.uint32)
        self.keys, self.origins = np.empty(len(keys), np.uint64), np.empty(len(keys), np.uint32)
        with nogil:
            for i in range(keys.shape[0]):
                cell = self.cell_of(keys[i])
                self.filter[cell] |= marks_of(keys[i])
                self.firsts[cell] += 1
            for cell in range(self.cell_mask + 1):
                self.firsts[cell + 1] += self.firsts[cell]
            for i in reversed(range(keys.shape[0])):
                cell = self.cell_of(keys[i])
                self.firsts[cell] -= 1
                self.keys[self.firsts[cell]], self.origins[self.firsts[cell]] = keys[i], i

    def repeats(self):
        """How many keys equal an earlier one. A search finds only the earliest."""
        cdef size_t total = 0, i
        with nogil:
            for i in range(self.keys.shape[0]):
                total += self.place_of(self.keys[i]) != <Py_ssize_t>i
        return total

    def search(
        self,
        const uint32_t[::1] word_starts,
        const uint32_t[::1] words,
        const uint32_t[::1] suffix_starts,
        const uint64_t[::1] suffixes,
    ):
        """Try each group's first words with each of its suffixes' keys.

        A group runs from one start to the next. The result has a row for each key that is found:
        the places of the key, the word and the suffix.
        """
        cdef size_t most = max(words.shape[0], suffixes.shape[0]) + 1, i
        cdef uint64_t[::1] word_terms = np.empty(most, np.uint64)
        cdef uint64_t[::1] suffix_terms = np.empty(most, np.uint64)
        cdef uint64_t[::1] bucketed = np.empty(most, np.uint64)
        cdef uint32_t[::1] places = np.empty(most, np.uint32)
        cdef Hits hits
        memset(&hits, 0, sizeof(hits))
        try:
            with nogil:
                for i in range(words.shape[0]):
                    word_terms[i] = lms_kenlm_word_term(words[i])
                for i in range(suffixes.shape[0]):
                    suffix_terms[i] = lms_kenlm_suffix_term(suffixes[i])
                for i in range(word_starts.shape[0] - 1):
                    self.search_group(
                        Terms(&word_terms[0], word_starts[i], word_starts[i + 1] - word_starts[i]),
                        Terms(
                            &suffix_terms[0],
                            suffix_starts[i],
                            suffix_starts[i + 1] - suffix_starts[i],
                        ),
                        &bucketed[0],
                        &places[0],
                        &hits,
                    )
                self.check_waiting(&hits)
            if hits.is_out_of_memory:
                raise MemoryError()
            found = (<char*>hits.cells)[:12 * hits.count] if hits.count else b""
            return np.frombuffer(found, np.uint32).reshape(-1, 3)
        finally:
            free(hits.cells)

    cdef void search_group(
        self, Terms words, Terms suffixes, uint64_t* bucketed, uint32_t* places, Hits* hits
    ) noexcept nogil:
        """Sort the longer side into buckets by its top bits, and take the keys' top bits in turn.

        A term of the other side can then reach those keys through only one bucket.
        """
        cdef bint words_are_inner = words.count > suffixes.count
        cdef Terms inner = words if words_are_inner else suffixes
        cdef Terms outer = suffixes if words_are_inner else words
        cdef uint32_t[(1 << MOST_BUCKET_BITS) + 1] starts
        cdef const uint64_t* filter = &self.filter[0]
        cdef unsigned bits = 0, shift = self.cell_shift
        cdef uint64_t mask = self.cell_mask, term
        cdef size_t top, bucket, i, j, end
        if not outer.count:
            return
        while bits < MOST_BUCKET_BITS and inner.count >> bits + 1 >= LEAST_BUCKET:
            bits += 1
        sort_into_buckets(inner, bits, starts, bucketed, places)
        # In a smaller group, the filter is out of the cache more often than not.
        cdef bint is_cached = bits >= 7 and inner.count * outer.count > mask
        cdef size_t first_top = self.window << bits >> self.window_bits
        for top in range(first_top, first_top + max(1 << bits >> self.window_bits, 1)):
            for i in range(outer.first, outer.first + outer.count):
                term = outer.values[i]
                bucket = top ^ top_bits(term, bits)
                j, end = starts[bucket], starts[bucket + 1]
                while True:
                    if is_cached:
                        j = first_passing(filter, shift, mask, term, bucketed, j, end)
                    if j == end:
                        break
                    if words_are_inner:
                        self.enqueue(term ^ bucketed[j], places[j], i, hits)
                    else:
                        self.enqueue(term ^ bucketed[j], i, places[j], hits)
                    j += 1

    cdef inline size_t cell_of(self, uint64_t key) noexcept nogil:
        return key >> self.cell_shift & self.cell_mask

    cdef inline void enqueue(
        self, uint64_t key, size_t word, size_t suffix, Hits* hits
    ) noexcept nogil:
        prefetch(&self.filter[self.cell_of(key)])
        hits.waiting[hits.waiting_count] = Candidate(key, word, suffix)
        hits.waiting_count += 1
        if hits.waiting_count == QUEUE:
            self.check_waiting(hits)

    cdef void check_waiting(self, Hits* hits) noexcept nogil:
        """In stages, so that the candidates' cache misses overlap."""
        cdef size_t passed = 0, i
        cdef uint64_t key
        for i in range(hits.waiting_count):
            key = hits.waiting[i].key
            if not marks_of(key) & ~self.filter[self.cell_of(key)]:
                prefetch(&self.firsts[self.cell_of(key)])
                hits.waiting[passed] = hits.waiting[i]
                passed += 1
        for i in range(passed):
            prefetch(&self.keys[0] + self.firsts[self.cell_of(hits.waiting[i].key)])
        for i in range(passed):
            self.check(hits.waiting[i], hits)
        hits.waiting_count = 0

    cdef inline Py_ssize_t place_of(self, uint64_t key) noexcept nogil:
        cdef size_t cell = self.cell_of(key), place
        for place in range(self.firsts[cell], self.firsts[cell + 1]):
            if self.keys[place] == key:
                return place
        return -1

    cdef inline void check(self, Candidate candidate, Hits* hits) noexcept nogil:
        cdef Py_ssize_t place = self.place_of(candidate.key)
        if place < 0:
            return
        if hits.count == hits.room:
            grown = <uint32_t*>realloc(hits.cells, 12 * (2 * hits.room + 1024))
            if not grown:
                hits.is_out_of_memory = True
                return
            hits.cells, hits.room = grown, 2 * hits.room + 1024
        cdef uint32_t* row = hits.cells + 3 * hits.count
        row[0], row[1], row[2] = self.origins[place], candidate.word, candidate.suffix
        hits.count += 1


cdef inline size_t first_passing(
    const uint64_t* filter,
    unsigned shift,
    uint64_t mask,
    uint64_t term,
    const uint64_t* terms,
    size_t first,
    size_t end,
) noexcept nogil:
    """The first of the terms whose key with `term` has its marks in the filter; else `end`."""
    cdef uint64_t key, held
    cdef size_t place
    for place in range(first, end):
        key = term ^ terms[place]
        held = filter[key >> shift & mask]
        if held >> (key & 63) & held >> (key >> 6 & 63) & 1 and held >> (key >> 12 & 63) & 1:
            return place
    return end


cdef inline size_t top_bits(uint64_t term, unsigned bits) noexcept nogil:
    return term >> 1 >> 63 - bits


cdef inline void sort_into_buckets(
    Terms terms, unsigned bits, uint32_t* starts, uint64_t* bucketed, uint32_t* places
) noexcept nogil:
    cdef size_t bucket, i
    memset(starts, 0, 4 * ((1 << bits) + 1))
    for i in range(terms.first, terms.first + terms.count):
        starts[top_bits(terms.values[i], bits)] += 1
    for bucket in range(1 << bits):
        starts[bucket + 1] += starts[bucket]
    for i in range(terms.first, terms.first + terms.count):
        bucket = top_bits(terms.values[i], bits)
        starts[bucket] -= 1
        bucketed[starts[bucket]], places[starts[bucket]] = terms.values[i], i
