cimport cython
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from lmstore cimport runtime as c
from lmstore._bits cimport prefetch
from lmstore.text._words cimport Words

cdef enum:
    MOST_ORDER = 6
    # An entry of the top order stops after its stamp.
    LEAF_BYTES = 8
    # In a unigram's `word`: the user added it by name.
    ADDED = 1
    # Unigrams have a ceiling on their counts for every 2 ** CEILING_BITS of them.
    CEILING_BITS = 5


cdef extern from *:
    # In `where`: the list is one of our own, and no longer the file's.
    const uint32_t OWN "0x80000000U"


cdef struct Entry:
    uint32_t word
    uint16_t count
    uint16_t stamp      # the clock, when it was last seen
    uint32_t total      # the sum of its successors' counts
    uint32_t size       # their number
    uint32_t where      # the first of them among the next order's entries, or OWN and a list


cdef struct Context:
    # At each length, the entry of that many last words, or NULL. Length 0 is not used.
    Entry* entries[MOST_ORDER + 1]


@cython.final
cdef class Counts:
    cdef readonly uint32_t order
    cdef readonly Words words
    cdef Entry* unigrams
    cdef uint16_t* ceilings
    cdef size_t word_room
    # Of the unigrams: the sum of their counts, how many have one, and how many were added.
    cdef uint64_t total
    cdef uint32_t distinct
    cdef readonly uint32_t added
    cdef uint64_t[MOST_ORDER + 1] sizes
    cdef public uint16_t clock

    cdef object snapshot
    cdef const uint8_t* stored[MOST_ORDER + 1]
    cdef uint8_t** lists
    cdef size_t list_count, list_room
    cdef bint is_out_of_memory

    cdef int load(self, list sizes, const uint8_t[::1] entries) except -1
    cdef bint level_is_sound(self, size_t length) noexcept nogil
    cdef bint reserve_words(self, size_t count) noexcept nogil
    cdef uint32_t add_word(self, c.lms_bytes spelling) noexcept nogil
    cdef void count_unigram(self, uint32_t word) noexcept nogil
    cdef void count(self, Context* context, uint32_t word) noexcept nogil
    cdef Entry* ensure(self, Entry* parent, size_t length, uint32_t word) noexcept nogil
    cdef bint make_room(self, Entry* parent, size_t length, size_t size) noexcept nogil

    cdef inline size_t stride(self, size_t length) noexcept nogil:
        """The size of the entry of an n-gram of this length."""
        return LEAF_BYTES if length == self.order else sizeof(Entry)

    cdef inline uint8_t* successors(self, const Entry* parent, size_t length) noexcept nogil:
        """`length` is the parent's, here and below."""
        if parent.where & OWN:
            return self.lists[parent.where & ~OWN]
        return <uint8_t*>self.stored[length + 1] + parent.where * self.stride(length + 1)

    cdef inline Entry* first_from(
        self, const Entry* parent, size_t length, uint32_t word
    ) noexcept nogil:
        """The last successor whose word is at most this one, or else the first. There is one."""
        cdef uint8_t* low = self.successors(parent, length)
        cdef size_t stride = self.stride(length + 1), width = parent.size, step
        while width > 1:
            step = (width >> 1) * stride
            # Either way, the next step's entry is then on its way.
            prefetch(low + (step >> 1))
            prefetch(low + step + (step >> 1))
            low += step & -<size_t>((<Entry*>(low + step)).word <= word)
            width -= width >> 1
        return <Entry*>low

    cdef inline Entry* successor(
        self, const Entry* parent, size_t length, uint32_t word
    ) noexcept nogil:
        if not parent or not parent.size:
            return NULL
        cdef Entry* found = self.first_from(parent, length, word)
        return found if found.word == word else NULL
