"""Lines of text to a lexicon's ids, by way of a subword tokenizer's."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.memoryview cimport PyMemoryView_GET_BUFFER
from libc.stdlib cimport free
from libc.string cimport memset

from lmstore._memory cimport allocate
from lmstore.tokens._lexicon cimport DOCUMENT, MISSING, UNK

from lmstore.tokens.special import unspell
from lmstore.tokens.subwords import escaped


@cython.final
cdef class PieceIds:
    """A piece is looked up when it first occurs, which also adds it to a growing lexicon."""

    def __cinit__(self, Lexicon lexicon not None, subwords, bint is_training):
        self.lexicon, self.library, self.spellings = lexicon, subwords.library, subwords.spellings
        self.is_training = is_training
        self.known = <uint32_t*>allocate(4 * len(self.spellings))
        memset(self.known, 255, 4 * len(self.spellings))

    def __dealloc__(self):
        free(self.known)

    cdef inline uint32_t id_of(self, Py_ssize_t piece) except? 0:
        cdef bytes spelling
        if not 0 <= piece < len(self.spellings):
            return UNK
        if self.known[piece] == DOCUMENT:
            spelling = self.spellings[piece]
            self.known[piece] = self.lexicon.find(spelling, len(spelling))
        return self.known[piece]

    cdef bytes translate(self, object pieces, bytes line):
        cdef Py_ssize_t count = len(pieces), i
        cdef bytes result = PyBytes_FromStringAndSize(NULL, 4 * count), text
        cdef uint32_t* ids = <uint32_t*>PyBytes_AS_STRING(result)
        cdef bint has_unknown = False
        cdef const int* packed = NULL
        if isinstance(pieces, memoryview):
            packed = <const int*>PyMemoryView_GET_BUFFER(pieces).buf
        for i in range(count):
            ids[i] = self.id_of(packed[i] if packed else <Py_ssize_t>(<list?>pieces)[i])
            has_unknown |= ids[i] == UNK
        # A model that was trained on SentencePiece's printed pieces has unknown ones as words.
        texts = self.library.unknown_texts(line) if has_unknown and not self.is_training else None
        for i in range(count if texts and len(texts) == count else 0):
            if ids[i] == UNK:
                text = escaped(unspell(texts[i]))
                ids[i] = self.lexicon.find(text, len(text)) if text else MISSING
        return result

    cdef list of_lines(self, list lines):
        """Each line's ids, as the bytes of a uint32 array. A piece that is lacking is MISSING."""
        encoded = self.library.encode(lines)
        return [self.translate(pieces, line) for pieces, line in zip(encoded, lines)]
