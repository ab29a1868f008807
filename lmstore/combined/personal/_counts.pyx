"""A user's n-gram counts, as a forward trie. See formats/personal.md.

Each context's successors are a sorted list. A list stays in the mapped file until it first changes,
so opening costs no memory for the n-grams. Callers see to it that one thread uses it at a time.
"""

cimport cython
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memmove, memset

from lmstore._bits cimport bit_length
from lmstore.tokens._lexicon cimport BOS, MISSING, look_up

MOST_COUNTED_ORDER = MOST_ORDER

cdef enum:
    MOST_COUNT = 65535


cdef inline size_t room_for(size_t size) noexcept nogil:
    """A list of our own has room for the next power of two."""
    return 1ULL << bit_length(size - 1) if size else 0


@cython.final
cdef class Counts:
    def __init__(self, uint32_t order, Words words=None, list sizes=None, entries=None):
        """Empty counts, or those of a snapshot. ValueError means that the snapshot is damaged."""
        if not 2 <= order <= MOST_ORDER:
            raise ValueError("its order is out of range")
        self.order, self.words = order, Words() if words is None else words
        if not self.reserve_words(self.words.table.size):
            raise MemoryError()
        self.sizes[1] = self.words.table.size
        if entries is not None:
            self.load(sizes, entries)

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.list_count):
            free(self.lists[i])
        free(self.lists)
        free(self.unigrams)
        free(self.ceilings)

    @property
    def ngrams(self):
        """How many there are, of all orders, besides the three special words."""
        return sum([self.sizes[length] for length in range(1, self.order + 1)]) - 3

    def check(self):
        """Raise if something could not be counted."""
        if self.is_out_of_memory:
            raise MemoryError()

    cdef int load(self, list sizes, const uint8_t[::1] entries) except -1:
        cdef size_t length, offset = 0
        cdef uint32_t word
        if len(sizes) != self.order or sizes[0] != self.words.table.size or max(sizes) >= OWN:
            raise ValueError("its numbers of n-grams do not fit its order and its words")
        for length in range(1, self.order + 1):
            self.sizes[length], self.stored[length] = sizes[length - 1], &entries[0] + offset
            offset += self.sizes[length] * self.stride(length)
        if offset != <size_t>entries.shape[0] or <size_t>&entries[0] % 4:
            raise ValueError("its n-grams are not as many as it says")
        for length in range(1, self.order):
            if not self.level_is_sound(length):
                raise ValueError(f"its {length + 1}-grams are out of order")
        self.snapshot = entries
        memcpy(self.unigrams, self.stored[1], self.sizes[1] * sizeof(Entry))
        for word in range(self.sizes[1]):
            entry = &self.unigrams[word]
            self.total += entry.count
            self.distinct += entry.count > 0
            self.added += entry.word == ADDED
            self.ceilings[word >> CEILING_BITS] = max(
                self.ceilings[word >> CEILING_BITS], MOST_COUNT if entry.word else entry.count
            )
        return 0

    cdef bint level_is_sound(self, size_t length) noexcept nogil:
        """Whether the entries of this length lead, in turn, to all those of the next."""
        cdef const Entry* parents = <const Entry*>self.stored[length]
        cdef const Entry* entry
        cdef size_t stride = self.stride(length + 1), place = 0, i
        cdef uint64_t total
        cdef uint32_t least
        for i in range(self.sizes[length]):
            if parents[i].where != place or parents[i].size > self.sizes[length + 1] - place:
                return False
            total = least = 0
            while place < <size_t>parents[i].where + parents[i].size:
                entry = <const Entry*>(self.stored[length + 1] + place * stride)
                if entry.word < least or entry.word >= self.sizes[1] or not entry.count:
                    return False
                total, least, place = total + entry.count, entry.word + 1, place + 1
            if total != parents[i].total:
                return False
        return place == self.sizes[length + 1]

    cdef bint reserve_words(self, size_t count) noexcept nogil:
        if count <= self.word_room:
            return True
        cdef size_t room = (count + count // 8 + 256) >> CEILING_BITS << CEILING_BITS
        cdef size_t more = room - self.word_room
        unigrams = <Entry*>realloc(self.unigrams, room * sizeof(Entry))
        if unigrams:
            self.unigrams = unigrams
        ceilings = <uint16_t*>realloc(self.ceilings, 2 * (room >> CEILING_BITS))
        if ceilings:
            self.ceilings = ceilings
        if not unigrams or not ceilings:
            return False
        memset(unigrams + self.word_room, 0, more * sizeof(Entry))
        memset(ceilings + (self.word_room >> CEILING_BITS), 0, 2 * (more >> CEILING_BITS))
        self.word_room = room
        return True

    cdef uint32_t add_word(self, c.lms_bytes spelling) noexcept nogil:
        """The word's id, or MISSING if memory ran out. It may move the unigrams."""
        cdef uint32_t word = look_up(&self.words.table, spelling.data, spelling.size)
        if word == MISSING and self.reserve_words(self.words.table.size + 1):
            word = self.words.append(spelling.data, spelling.size)
            self.sizes[1] = self.words.table.size
        self.is_out_of_memory |= word == MISSING
        return word

    cdef void count_unigram(self, uint32_t word) noexcept nogil:
        cdef Entry* entry = &self.unigrams[word]
        if entry.count < MOST_COUNT:
            self.distinct += not entry.count
            self.total += 1
            entry.count += 1
        self.ceilings[word >> CEILING_BITS] = max(self.ceilings[word >> CEILING_BITS], entry.count)

    cdef void count(self, Context* context, uint32_t word) noexcept nogil:
        """Count a word, and move the context past it. <s> only starts a context.

        A shorter n-gram is counted only if the longer one was new, which gives Kneser and Ney's
        counts. Going from the longest down, no list moves an entry that is still to be used.
        """
        cdef bint is_counted = True
        cdef Entry* parent
        cdef Entry* entry
        cdef size_t length
        for length in range(self.order - 1, 0, -1):
            parent, entry = context.entries[length], NULL
            if parent and word != BOS:
                entry = self.ensure(parent, length, word)
            if entry:
                if entry.count < MOST_COUNT and (is_counted or not entry.count):
                    entry.count += 1
                    parent.total += 1
                is_counted = is_counted and entry.count == 1
                entry.stamp = self.clock
            context.entries[length + 1] = entry
        if word != BOS and (is_counted or not self.unigrams[word].count):
            self.count_unigram(word)
        self.unigrams[word].stamp = self.clock
        context.entries[1] = &self.unigrams[word]

    cdef Entry* ensure(self, Entry* parent, size_t length, uint32_t word) noexcept nogil:
        """A successor that may be changed, with a count of 0 if it is new. NULL without memory."""
        cdef size_t stride = self.stride(length + 1), offset = 0
        cdef bint is_new = True
        cdef Entry* found
        if parent.size:
            found = self.first_from(parent, length, word)
            is_new = found.word != word
            offset = <uint8_t*>found - self.successors(parent, length)
            offset += stride * (found.word < word)
        if not self.make_room(parent, length, parent.size + is_new):
            self.is_out_of_memory = True
            return NULL
        cdef uint8_t* entry = self.successors(parent, length) + offset
        if is_new:
            memmove(entry + stride, entry, parent.size * stride - offset)
            memset(entry, 0, stride)
            (<Entry*>entry).word = word
            parent.size += 1
            self.sizes[length + 1] += 1
        return <Entry*>entry

    cdef bint make_room(self, Entry* parent, size_t length, size_t size) noexcept nogil:
        """Give the parent a list of its own that can hold `size` successors."""
        cdef size_t stride = self.stride(length + 1)
        cdef uint8_t* own = NULL
        if parent.where & OWN:
            if size <= room_for(parent.size):
                return True
            own = self.lists[parent.where & ~OWN]
        elif self.list_count == self.list_room:
            lists = <uint8_t**>realloc(self.lists, (2 * self.list_room + 256) * sizeof(uint8_t*))
            if not lists:
                return False
            self.lists, self.list_room = lists, 2 * self.list_room + 256
        own = <uint8_t*>realloc(own, room_for(size) * stride)
        if not own:
            return False
        if not parent.where & OWN:
            if parent.size:
                memcpy(own, self.successors(parent, length), parent.size * stride)
            parent.where = OWN | self.list_count
            self.list_count += 1
        self.lists[parent.where & ~OWN] = own
        return True
