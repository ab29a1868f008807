"""A store's vocabulary, queried in place: a hash of the first ids, and a marisa trie of all."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t

from lmstore._bits cimport bit_length, get_bits, low_mask
from lmstore.text._lexicon cimport MISSING, UNK


cdef class MappedVocabulary(Lexicon):
    def __init__(self, source, dict description):
        cdef Views views = Views(source)
        cdef uint64_t hashed = description["hashed"]
        self.views, self.size = views, description["size"]
        views.require(3 <= hashed <= self.size)
        self.table.size = hashed
        self.table.id_mask = <uint32_t>low_mask(bit_length(hashed))
        self.table.slots = <uint32_t*>views.data("vocabulary/slots", 4)
        self.table.slot_count = views.size("vocabulary/slots") // 4
        self.table.offsets = <uint32_t*>views.data("vocabulary/offsets", 4 * (hashed + 1))
        self.table.spellings = <uint8_t*>views.data("vocabulary/spellings", 1)
        self.table.spelling_bytes = views.size("vocabulary/spellings")
        self.id_bits = bit_length(self.size)
        self.ids = views.data("vocabulary/ids", <uint64_t>self.size * self.id_bits // 8 + 8)
        self.needs_gil = hashed < self.size
        if not self.needs_gil:
            self.alphabetical = <const uint32_t*>views.data("vocabulary/alphabetical", 4 * hashed)

    def trie(self):
        if self.loaded_trie is None:
            from marisa_trie import BinaryTrie

            # marisa trusts its data, so it sees none that fails the checksum.
            data = self.views.source.checked_array("vocabulary/trie")
            self.views.held.append(data)
            trie = BinaryTrie()
            trie.map(data)
            self.views.require(len(trie) == self.size)
            self.loaded_trie = trie
        return self.loaded_trie

    cdef uint32_t id_of_key(self, size_t key) noexcept nogil:
        cdef uint64_t word = get_bits(self.ids, key * self.id_bits, self.id_bits)
        return word if word < self.size else UNK

    cdef uint32_t find_rare(self, const uint8_t* text, size_t length) noexcept nogil:
        if not self.needs_gil:
            return MISSING
        with gil:
            return self.find_in_trie(text, length)

    cdef uint32_t find_in_trie(self, const uint8_t* text, size_t length) noexcept:
        """A kernel cannot raise, so an error waits in `failure` for its caller."""
        if self.failure is not None:
            return MISSING
        try:
            trie = self.trie() if self.loaded_trie is None else self.loaded_trie
            key = trie.get(text[:length])
            return MISSING if key is None else self.id_of_key(key)
        except BaseException as error:
            self.failure = error
            return MISSING

    cdef int raise_failure(self) except -1:
        failure, self.failure = self.failure, None
        if failure is not None:
            raise failure
        return 0

    def check(self):
        self.raise_failure()

    cpdef bytes spelling(self, uint32_t word):
        cdef uint32_t start, end, key
        cdef uint32_t[::1] keys
        if word < self.table.size:
            start, end = self.table.offsets[word], self.table.offsets[word + 1]
            if not start <= end <= self.table.spelling_bytes:
                raise self.views.source.damaged("its vocabulary is damaged")
            return self.table.spellings[start:end]
        if self.keys is None:
            keys = memoryview(bytearray(4 * <size_t>self.size)).cast("I")
            for key in range(self.size):
                keys[self.id_of_key(key)] = key
            self.keys = keys.base
        return self.trie().restore_key(self.keys[word])

    cdef size_t bisect(self, bytes prefix, bint past):
        cdef size_t low = 0, high = self.size, middle
        while low < high:
            middle = (low + high) // 2
            start = self.spelling(min(self.alphabetical[middle], self.size - 1))[:len(prefix)]
            if start < prefix or (past and start == prefix):
                low = middle + 1
            else:
                high = middle
        return low

    cdef bytes starting_with(self, bytes prefix):
        """The ids of the words with this prefix, as the bytes of a uint32 array."""
        cdef size_t first = 0, count, i
        if self.alphabetical:
            first = self.bisect(prefix, False)
            count = max(self.bisect(prefix, True), first) - first
        else:
            keys = [key for _, key in self.trie().iteritems(prefix)]
            count = len(keys)
        cdef bytes result = PyBytes_FromStringAndSize(NULL, 4 * count)
        cdef uint32_t* ids = <uint32_t*><char*>result
        cdef uint32_t last = self.size - 1
        if self.alphabetical:
            for i in range(count):
                ids[i] = min(self.alphabetical[first + i], last)
        else:
            for i in range(count):
                ids[i] = self.id_of_key(keys[i])
        return result
