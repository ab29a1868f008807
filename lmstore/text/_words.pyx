"""A vocabulary in memory, with no Python object per word."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, qsort, realloc
from libc.string cimport memcmp, memcpy

from lmstore._bits cimport bit_length, low_mask
from lmstore.runtime cimport lms_hash_bytes, lms_home_slot
from lmstore.tokens._lexicon cimport MISSING, Lexicon, look_up

from lmstore.errors import InputError
from lmstore.limits import MAX_WORDS
from lmstore.messages import Option
from lmstore.tokens.special import SPECIAL_WORDS

cdef uint64_t max_words = MAX_WORDS


cdef struct Spelling:
    const uint8_t* text
    uint32_t length
    uint32_t word


cdef int compare_spellings(const void* left, const void* right) noexcept nogil:
    cdef const Spelling* a = <const Spelling*>left
    cdef const Spelling* b = <const Spelling*>right
    cdef int order = memcmp(a.text, b.text, min(a.length, b.length))
    return order if order else (a.length > b.length) - (a.length < b.length)


cdef class Words(Lexicon):
    """Words by id, the special ones first. While `growing`, a new word gets the next id."""

    def __cinit__(self):
        self.byte_room = 1024
        self.table.spellings = self.spelled = <uint8_t*>malloc(self.byte_room)
        if not self.spelled or not self.rehash(64):
            raise MemoryError()
        self.offsets[0] = 0

    def __init__(self, words=()):
        for word in SPECIAL_WORDS:
            self.add(word)
        for word in words:
            self.add(word)

    @staticmethod
    def exactly(words):
        """A vocabulary of these words alone, with no special ones added."""
        cdef Words chosen = Words.__new__(Words)
        for word in words:
            chosen.add(word)
        return chosen

    def __dealloc__(self):
        free(self.slots)
        free(self.offsets)
        free(self.spelled)

    cdef bint rehash(self, uint64_t room) noexcept nogil:
        """Make room for that many words, at half load."""
        cdef uint32_t* offsets = <uint32_t*>realloc(self.offsets, 4 * (room + 1))
        cdef uint32_t* slots = <uint32_t*>calloc(2 * room, 4)
        cdef uint32_t word
        if offsets:
            self.offsets, self.table.offsets = offsets, <uint8_t*>offsets
        if not offsets or not slots:
            free(slots)
            return False
        free(self.slots)
        self.slots, self.table.slots, self.table.slot_count = slots, <uint8_t*>slots, 2 * room
        self.table.id_mask = <uint32_t>low_mask(bit_length(room))
        self.word_room = room
        for word in range(self.table.size):
            self.place(word)
        return True

    cdef void place(self, uint32_t word) noexcept nogil:
        cdef uint32_t start = self.offsets[word]
        cdef uint64_t hashed = lms_hash_bytes(
            self.spelled + start, self.offsets[word + 1] - start
        )
        cdef uint64_t slot = lms_home_slot(&self.table, hashed)
        while self.slots[slot]:
            slot = slot + 1 if slot + 1 < self.table.slot_count else 0
        self.slots[slot] = (<uint32_t>hashed & ~self.table.id_mask) | (word + 1)

    cdef uint32_t append(self, const uint8_t* text, size_t length) noexcept nogil:
        cdef uint32_t word = self.table.size
        cdef uint64_t end = self.table.spelling_bytes + length
        cdef uint8_t* spellings
        if end > self.byte_room:
            spellings = <uint8_t*>realloc(self.spelled, 2 * end)
            if spellings:
                self.table.spellings = self.spelled = spellings
                self.byte_room = 2 * end
        if word == self.word_room:
            self.rehash(2 * self.word_room)
        if word >= min(max_words, self.word_room) or end > self.byte_room or end >> 32:
            self.overflowed = True
            return MISSING
        memcpy(self.spelled + self.table.spelling_bytes, text, length)
        self.table.spelling_bytes = self.offsets[word + 1] = end
        self.table.size += 1
        self.place(word)
        return word

    cdef uint32_t find_rare(self, const uint8_t* text, size_t length) noexcept nogil:
        return self.append(text, length) if self.growing else MISSING

    def check(self):
        """Raise if a word could not be added."""
        if self.overflowed:
            raise InputError(
                f"the vocabulary passes the memory, or the limit of {MAX_WORDS:,} words "
                "in 4 GiB; name the words to keep with " + Option("vocab")
            )

    def add(self, bytes word not None):
        cdef uint32_t found = self.find(word, len(word))
        if found == MISSING:
            found = self.append(word, len(word))
            self.check()
        return found

    def get(self, bytes word not None):
        cdef uint32_t found = look_up(&self.table, word, len(word))
        return None if found == MISSING else found

    def __reduce__(self):
        return _from_spellings, self.arrays()[1:]

    def __len__(self):
        return self.table.size

    def __getitem__(self, Py_ssize_t word):
        if not 0 <= word < self.table.size:
            raise IndexError(word)
        return self.spelled[self.offsets[word]:self.offsets[word + 1]]

    def __iter__(self):
        return map(self.__getitem__, range(self.table.size))

    def select(self, const uint32_t[::1] ids):
        """A vocabulary of these words, in this order."""
        cdef Words chosen = Words.__new__(Words)
        cdef uint32_t* offsets = self.offsets
        cdef Py_ssize_t i
        if not chosen.rehash(max(len(ids), 1)):
            raise MemoryError()
        for i in range(len(ids)):
            if ids[i] >= self.table.size:
                raise IndexError(ids[i])
            chosen.append(
                self.spelled + offsets[ids[i]], offsets[ids[i] + 1] - offsets[ids[i]]
            )
        chosen.check()
        return chosen

    def ids_in(self, Lexicon other not None):
        """Each word's id in `other`, or -1. If `other` is growing, it takes the new ones."""
        import numpy as np

        result = np.empty(self.table.size, np.int64)
        cdef long long[::1] ids = result
        cdef uint32_t* offsets = self.offsets
        cdef uint32_t word, found
        with nogil:
            for word in range(self.table.size):
                found = other.find(self.spelled + offsets[word], offsets[word + 1] - offsets[word])
                ids[word] = -1 if found == MISSING else <long long>found
        return result

    def alphabetical(self):
        """The ids, in the byte order of their spellings."""
        import numpy as np

        result = np.empty(self.table.size, np.uint32)
        cdef uint32_t[::1] ids = result
        cdef uint32_t* offsets = self.offsets
        cdef uint32_t word
        cdef Spelling* sorting = <Spelling*>malloc(self.table.size * sizeof(Spelling))
        if not sorting:
            raise MemoryError()
        with nogil:
            for word in range(self.table.size):
                sorting[word].text = self.spelled + offsets[word]
                sorting[word].length = offsets[word + 1] - offsets[word]
                sorting[word].word = word
            qsort(sorting, self.table.size, sizeof(Spelling), compare_spellings)
            for word in range(self.table.size):
                ids[word] = sorting[word].word
        free(sorting)
        return result

    def spellings(self):
        """All the words, end to end."""
        return self.spelled[:self.table.spelling_bytes]

    def arrays(self):
        """Copies of the hash's slots, the spellings' offsets and the spellings."""
        import numpy as np

        return (
            np.frombuffer((<char*>self.slots)[:4 * self.table.slot_count], np.uint32),
            np.frombuffer((<char*>self.offsets)[:4 * (self.table.size + 1)], np.uint32),
            np.frombuffer(self.spellings(), np.uint8),
        )


def _from_spellings(const uint32_t[::1] offsets, const uint8_t[::1] spellings):
    cdef Words words = Words.__new__(Words)
    cdef Py_ssize_t i
    for i in range(offsets.shape[0] - 1):
        words.append(&spellings[offsets[i]], offsets[i + 1] - offsets[i])
    words.check()
    return words
