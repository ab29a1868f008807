"""Lines of text to a lexicon's ids, by way of a subword tokenizer's."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.memoryview cimport PyMemoryView_GET_BUFFER
from libc.stdlib cimport free
from libc.string cimport memchr, memset

from lmstore._memory cimport allocate
from lmstore.tokens._lexicon cimport DOCUMENT, EOS, MISSING, UNK

from array import array

from lmstore.tokens.marks import OPENING_ENDS
from lmstore.tokens.special import unspell
from lmstore.tokens.subwords import escaped

cdef bytes SENTENCE_END = array("I", [EOS]).tobytes()


cdef inline bint has_line_end(bytes text) noexcept:
    cdef const char* start = text
    return memchr(start, c"\n", len(text)) or memchr(start, c"\r", len(text))


@cython.final
cdef class PieceIds:
    """A piece is looked up when it first occurs, which also adds it to a growing lexicon."""

    def __cinit__(self, Lexicon lexicon not None, rules, bint is_training):
        subwords = rules.subwords
        self.lexicon, self.library, self.spellings = lexicon, subwords.library, subwords.spellings
        self.is_training = is_training
        self.known = <uint32_t*>allocate(4 * len(self.spellings))
        memset(self.known, 255, 4 * len(self.spellings))
        self.openers, self.rewritten_marks = [], []
        for piece, marker in subwords.markers.items():
            spelling = self.spellings[piece]
            # A model that was built by other means may hold the piece as a word.
            if is_training or lexicon.find(spelling, len(spelling)) in (MISSING, marker):
                self.known[piece] = marker
                if marker == EOS and spelling in OPENING_ENDS:
                    self.openers.append(piece)
                if rules.rewrite(spelling) != spelling:
                    self.rewritten_marks.append((rules.rewrite(spelling), spelling))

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

    cdef bytes translate(self, object pieces, bytes line, bint bos):
        cdef Py_ssize_t count = len(pieces), i
        cdef bytes result = PyBytes_FromStringAndSize(NULL, 4 * count), text
        cdef uint32_t* ids = <uint32_t*>PyBytes_AS_STRING(result)
        cdef bint has_unknown = False
        cdef const int* packed = NULL
        cdef uint32_t word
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
                word = self.lexicon.find(text, len(text)) if text else MISSING
                ids[i] = word if word > EOS else UNK
        if bos and count and ids[0] == EOS and pieces[0] in self.openers:
            return result[4:]
        return result

    cdef list of_lines(self, list lines, bint bos):
        """Each line's ids, as the bytes of a uint32 array. A piece that is lacking is MISSING.

        With `bos`, each line starts a sentence.
        """
        # The tokenizer would not know its [SEP] in lower case.
        for rewritten, spelling in self.rewritten_marks:
            lines = [line.replace(rewritten, spelling) for line in lines]
        encoded = self.library.encode(lines)
        return [self.translate(pieces, line, bos) for pieces, line in zip(encoded, lines)]

    cdef list of_queries(self, list texts, bint bos, bint eos):
        """The same for texts that may hold line ends. As in a file, those part sentences and are
        no pieces, and a blank line is no sentence."""
        cdef list lines = [], counts = []
        cdef bytes text
        cdef bint are_single = True
        for text in texts:
            if has_line_end(text) or (eos and text.isspace()):
                filled = [line for line in text.splitlines() if line.strip()]
                lines += filled
                counts.append(len(filled))
                are_single &= len(filled) == 1
            else:
                lines.append(text)
                counts.append(1)
        cdef list encoded = self.of_lines(lines, bos), joined = []
        if are_single:
            return encoded
        cdef Py_ssize_t first = 0, count
        for count in counts:
            joined.append(SENTENCE_END.join(encoded[first:first + count]))
            first += count
        return joined
