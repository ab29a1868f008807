"""Remember the pieces of words, since BPE is slow and splits a word alike wherever it stands.

A unigram model does not: its ties are broken by the rounding of the whole line's score.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memchr, memcmp, memcpy, memset

from lmstore.runtime cimport lms_hash_bytes

from array import array

cdef enum:
    SLOT_BITS = 20
    MOST_WORDS = 1 << (SLOT_BITS - 1)
    RECORD_BYTES = 1 << 24
    # A record is the length of a word and that of its ids, a byte each, and then those two.
    LONGEST_PART = 255


@cython.final
cdef class WordPieces:
    """Threads may share it: it changes only under the interpreter's lock. It is emptied if full."""

    cdef object encode
    # Each is 0, or the offset of a record. Untouched pages cost no memory.
    cdef uint32_t* slots
    cdef uint8_t* records
    cdef size_t words, used

    def __cinit__(self, encode):
        """`encode` gives the ids of the pieces of a word's bytes."""
        self.encode, self.used = encode, 1
        self.slots = <uint32_t*>calloc(1 << SLOT_BITS, 4)
        self.records = <uint8_t*>calloc(RECORD_BYTES, 1)
        if not self.slots or not self.records:
            raise MemoryError()

    def __dealloc__(self):
        free(self.slots)
        free(self.records)

    cdef uint32_t* slot_of(self, const uint8_t* word, size_t length) noexcept:
        cdef uint64_t slot = lms_hash_bytes(word, length) >> (64 - SLOT_BITS)
        cdef const uint8_t* record
        while self.slots[slot]:
            record = self.records + self.slots[slot]
            if record[0] == length and memcmp(record + 2, word, length) == 0:
                break
            slot = (slot + 1) & ((1 << SLOT_BITS) - 1)
        return &self.slots[slot]

    cdef bytes split_and_keep(self, const uint8_t* word, size_t length):
        cdef bytes ids = array("i", self.encode(word[:length])).tobytes()
        cdef size_t size = len(ids)
        if max(length, size) > LONGEST_PART:
            return ids
        if self.words == MOST_WORDS or self.used + 2 + length + size > RECORD_BYTES:
            memset(self.slots, 0, 4 << SLOT_BITS)
            self.words, self.used = 0, 1
        cdef uint8_t* record = self.records + self.used
        self.slot_of(word, length)[0] = self.used
        record[0], record[1] = length, size
        memcpy(record + 2, word, length)
        memcpy(record + 2 + length, <const char*>ids, size)
        self.words, self.used = self.words + 1, self.used + 2 + length + size
        return ids

    def of_line(self, bytes line not None):
        """The ids of the pieces of the line's words, which are parted by spaces."""
        cdef const uint8_t* word = line
        cdef const uint8_t* end = word + len(line)
        cdef const uint8_t* stop
        cdef const uint8_t* ids
        cdef size_t filled = 0, size, offset
        cdef bytes fresh
        cdef bytearray result = bytearray()
        while word < end:
            stop = <const uint8_t*>memchr(word, c" ", end - word)
            stop = stop if stop else end
            offset = self.slot_of(word, stop - word)[0]
            if offset:
                ids, size = self.records + offset + 2 + (stop - word), self.records[offset + 1]
            else:
                fresh = self.split_and_keep(word, stop - word)
                ids, size = fresh, len(fresh)
            if filled + size > <size_t>len(result):
                PyByteArray_Resize(result, 2 * (filled + size + (end - word)))
            memcpy(PyByteArray_AS_STRING(result) + filled, ids, size)
            filled, word = filled + size, stop + 1
        return memoryview(PyByteArray_AS_STRING(result)[:filled]).cast("i")
