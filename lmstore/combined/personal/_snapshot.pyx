"""Pack a user's counts for their file, less the n-grams that are forgotten or let go."""

from array import array

cimport cython
from libc.math cimport log2
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from lmstore._memory cimport allocate
from lmstore.combined.personal._counts cimport ADDED, MOST_ORDER, Counts, Entry
from lmstore.tokens._lexicon cimport EOS, MISSING

cdef enum:
    # In this many ticks of the clock, an n-gram that is not seen again loses half its worth.
    HALF_LIFE = 256
    OLDEST = 65535
    WORTHS = OLDEST + 16 * HALF_LIFE + 1


cdef inline int32_t worth_of(const Entry* entry, uint16_t clock) noexcept nogil:
    """The logarithm of its count, faded by its age, from 0 up."""
    cdef int32_t youth = OLDEST - <uint16_t>(clock - entry.stamp)
    return youth + <int32_t>(HALF_LIFE * log2(entry.count)) if entry.count > 1 else youth


@cython.final
cdef class _Numbers:
    """A set of numbers that can be searched without the GIL."""

    cdef uint64_t[::1] ordered

    def __cinit__(self, numbers):
        # A view cannot be empty, so the first place holds none of them.
        self.ordered = array("Q", [0, *sorted(numbers)])

    cdef inline bint has(self, uint64_t number) noexcept nogil:
        cdef Py_ssize_t low = 1, high = self.ordered.shape[0], middle
        while low < high:
            middle = (low + high) >> 1
            if self.ordered[middle] == number:
                return True
            low, high = (middle + 1, high) if self.ordered[middle] < number else (low, middle)
        return False


@cython.final
cdef class _Packer:
    """An n-gram is kept if it is worth enough, or if it is the prefix of one that is kept."""

    cdef Counts counts
    cdef int32_t least_worth
    # The addresses of the entries that are forgotten.
    cdef _Numbers banned
    cdef uint8_t* levels[MOST_ORDER + 1]
    cdef size_t[MOST_ORDER + 1] sizes
    # For each word: MISSING if it is forgotten, else whether it is used, and at last its new id.
    cdef uint32_t* marks

    def __cinit__(self, Counts counts not None):
        cdef size_t length
        self.counts = counts
        self.marks = <uint32_t*>calloc(counts.sizes[1], 4)
        if not self.marks:
            raise MemoryError()
        for length in range(1, counts.order + 1):
            self.levels[length] = <uint8_t*>allocate(counts.sizes[length] * counts.stride(length))

    def __dealloc__(self):
        cdef size_t length
        for length in range(MOST_ORDER + 1):
            free(self.levels[length])
        free(self.marks)

    cdef Entry with_successors(
        self, const Entry* entry, uint32_t word, size_t length
    ) noexcept nogil:
        """Pack the successors that are kept, and return the entry that leads to them."""
        cdef Entry packed = Entry(word, entry.count, entry.stamp, 0, 0, 0), child
        if length == self.counts.order:
            return packed
        cdef size_t stride = self.counts.stride(length + 1), i
        cdef const uint8_t* listed = self.counts.successors(entry, length) if entry.size else NULL
        cdef const Entry* old
        packed.where = self.sizes[length + 1]
        for i in range(entry.size):
            old = <const Entry*>(listed + i * stride)
            if self.marks[old.word] == MISSING or self.banned.has(<size_t>old):
                continue
            child = self.with_successors(old, old.word, length + 1)
            if child.size or not self.least_worth or self.is_worth_keeping(old):
                memcpy(self.levels[length + 1] + self.sizes[length + 1] * stride, &child, stride)
                self.sizes[length + 1] += 1
                self.marks[old.word] = True
                packed.size, packed.total = packed.size + 1, packed.total + old.count
        return packed

    cdef inline bint is_worth_keeping(self, const Entry* entry) noexcept nogil:
        return entry.count and worth_of(entry, self.counts.clock) >= self.least_worth

    cdef void pack(self) noexcept nogil:
        cdef Entry* unigrams = <Entry*>self.levels[1]
        cdef const Entry* old
        cdef uint32_t word
        for word in range(self.counts.sizes[1]):
            old = &self.counts.unigrams[word]
            if self.marks[word] != MISSING:
                unigrams[word] = self.with_successors(old, word, 1)
                unigrams[word].word = old.word
                if word <= EOS or old.word == ADDED or unigrams[word].size:
                    self.marks[word] = True
                self.marks[word] |= self.is_worth_keeping(old)
        for word in range(self.counts.sizes[1]):
            if self.marks[word] == MISSING or not self.marks[word]:
                self.marks[word] = MISSING
                continue
            unigrams[self.sizes[1]], self.marks[word] = unigrams[word], self.sizes[1]
            self.sizes[1] += 1
        self.renumber()

    cdef void renumber(self) noexcept nogil:
        cdef size_t length, i
        cdef Entry* entry
        for length in range(2, self.counts.order + 1):
            for i in range(self.sizes[length]):
                entry = <Entry*>(self.levels[length] + i * self.counts.stride(length))
                entry.word = self.marks[entry.word]


cdef size_t address_of(Counts counts, tuple ngram) except? 0:
    """Where the n-gram's entry is, or 0 if it has none."""
    cdef Entry* entry = &counts.unigrams[<size_t>ngram[0]] if ngram[0] < counts.sizes[1] else NULL
    cdef size_t length
    for length in range(1, len(ngram)):
        entry = counts.successor(entry, length, ngram[length]) if length < counts.order else NULL
    return <size_t>entry


def pack(Counts counts not None, int32_t least_worth=0, forgotten=(), forgotten_ngrams=()):
    """The words that remain, the number of n-grams of each order, and their entries.

    `forgotten` are ids, and `forgotten_ngrams` are tuples of ids, which go with all that
    start with them.
    """
    cdef _Packer packer = _Packer(counts)
    cdef uint32_t word
    cdef size_t length
    packer.least_worth = least_worth
    packer.banned = _Numbers([address_of(counts, ngram) for ngram in forgotten_ngrams])
    for word in forgotten:
        if EOS < word < counts.sizes[1]:
            packer.marks[word] = MISSING
    with nogil:
        packer.pack()
    return (
        [counts.words[word] for word in range(counts.sizes[1]) if packer.marks[word] != MISSING],
        [packer.sizes[length] for length in range(1, counts.order + 1)],
        b"".join([
            packer.levels[length][:packer.sizes[length] * counts.stride(length)]
            for length in range(1, counts.order + 1)
        ]),
    )


@cython.final
cdef class _Finder:
    """Walks the trie, and lists the n-grams that hold some words or pairs of words."""

    cdef Counts counts
    cdef _Numbers words, pairs
    cdef uint32_t[MOST_ORDER] path
    cdef list found

    cdef int visit(self, const Entry* entry, uint32_t word, size_t length, bint holds) except -1:
        cdef const Entry* child
        cdef size_t i
        self.path[length - 1] = word
        holds = holds or self.words.has(word)
        if length > 1:
            holds = holds or self.pairs.has(<uint64_t>self.path[length - 2] << 32 | word)
        if holds:
            self.found.append(tuple([self.path[i] for i in range(length)]))
        for i in range(entry.size if length < self.counts.order else 0):
            child = <Entry*>(
                self.counts.successors(entry, length) + i * self.counts.stride(length + 1)
            )
            self.visit(child, child.word, length + 1, holds)
        return 0


def ngrams_holding(Counts counts not None, words, pairs):
    """The n-grams, as tuples of ids, with one of the `words`, or the two of one of the `pairs`."""
    cdef _Finder finder = _Finder()
    cdef uint32_t word
    finder.counts, finder.found, finder.words = counts, [], _Numbers(words)
    finder.pairs = _Numbers([first << 32 | last for first, last in pairs])
    for word in range(counts.sizes[1]):
        finder.visit(&counts.unigrams[word], word, 1, False)
    return finder.found


cdef void tally_worths(
    Counts counts, const Entry* entry, size_t length, uint32_t* tally
) noexcept nogil:
    cdef size_t i
    tally[worth_of(entry, counts.clock)] += 1
    for i in range(entry.size if length < counts.order else 0):
        tally_worths(
            counts,
            <Entry*>(counts.successors(entry, length) + i * counts.stride(length + 1)),
            length + 1,
            tally,
        )


def least_worth_of_best(Counts counts not None, uint64_t wanted):
    """The worth that at most `wanted` of the n-grams reach."""
    cdef uint32_t* tally = <uint32_t*>calloc(WORTHS, 4)
    cdef uint64_t reached = 0
    cdef size_t word
    cdef int32_t worth = WORTHS
    if not tally:
        raise MemoryError()
    with nogil:
        for word in range(counts.sizes[1]):
            tally_worths(counts, &counts.unigrams[word], 1, tally)
        while worth and reached + tally[worth - 1] <= wanted:
            worth -= 1
            reached += tally[worth]
    free(tally)
    return worth
