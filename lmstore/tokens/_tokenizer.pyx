"""A file's text to a run of ids, block by block, through the runtime's encoder."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport free

from lmstore._memory cimport allocate
from lmstore.runtime cimport (
    LMS_FOR_FILE,
    LMS_FOR_TRAINING,
    LMS_IDS_FOR,
    lms_bytes,
    lms_encoder,
    lms_end_line,
    lms_put_lines,
    lms_put_tokens,
)
from lmstore.tokens._lexicon cimport Lexicon
from lmstore.tokens._piece_ids cimport PieceIds

from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.messages import Option


cdef uint32_t find_rare(const void* lexicon, lms_bytes word) noexcept nogil:
    return (<Lexicon>lexicon).find_rare(word.data, word.size)


cdef class Tokenizer:
    """Reads one file, block by block. For pieces or prose, a block must end where a line does.

    A word of prose takes its natural case from `cases`, or else from `lexicon`. In training, where
    that is not known yet, the word is marked for `settle_cases`.
    """

    cdef Lexicon lexicon, cases
    cdef lms_encoder encoder
    cdef object rules
    cdef PieceIds pieces
    cdef readonly size_t words, unspelt

    def __init__(self, Lexicon lexicon not None, rules, bint is_training=False, Lexicon cases=None):
        self.cases = lexicon if cases is None and not is_training else cases
        if rules.subwords is not None:
            self.pieces = PieceIds(lexicon, rules, is_training)
        self.lexicon, self.rules = lexicon, rules
        self.encoder.table, self.encoder.characters = &lexicon.table, rules.characters
        self.encoder.find_rare, self.encoder.owner = find_rare, <void*>lexicon

    def encode(self, block):
        """The ids of the next block, as the bytes of a uint32 array."""
        block = block._replace(text=self.with_rules(block))
        try:
            if self.pieces is None:
                self.put_text(block)
            else:
                self.put_pieces(block.text)
            return PyBytes_FromStringAndSize(<char*>self.encoder.ids, 4 * self.encoder.count)
        finally:
            free(self.encoder.ids)
            self.encoder.ids = NULL

    cdef bytes with_rules(self, block):
        if self.rules.prose is None:
            return self.rules.rewrite(block.text)
        table = self.rules.prose.table
        cdef int purpose = LMS_FOR_FILE if self.cases is not None else LMS_FOR_TRAINING
        text = table.unwrap_documents(block.text) if block.holds_documents else block.text
        text, words, unspelt = table.split_lines(text, self.cases, purpose)
        self.words, self.unspelt = self.words + words, self.unspelt + unspelt
        return text

    cdef int make_room(self, size_t room) except -1:
        self.encoder.ids = <uint32_t*>allocate(4 * room)
        self.encoder.capacity, self.encoder.count, self.encoder.too_long = room, 0, NULL
        return 0

    cdef int put_text(self, block) except -1:
        cdef bytes data = block.text
        cdef lms_bytes text = lms_bytes(data, len(data))
        self.make_room(LMS_IDS_FOR(text.size))
        with nogil:
            lms_put_lines(&self.encoder, text)
        if self.encoder.too_long:
            raise block.error(
                self.encoder.too_long - text.data,
                f"a token is longer than the limit of {MAX_TOKEN_BYTES:,} bytes; "
                "split it, or train with " + Option("tokens", "char") + " for text without spaces",
            )
        return 0

    cdef int put_pieces(self, bytes text) except -1:
        # Some tokenizers make pieces of a line of spaces, which is no sentence.
        lines = [b"" if line.isspace() else line for line in text.split(b"\n")]
        cdef list encoded = self.pieces.of_lines(lines, True)
        cdef size_t room = 0, number
        cdef bytes ids
        for ids in encoded:
            room += LMS_IDS_FOR(len(ids) >> 2)
        self.make_room(room)
        for number, ids in enumerate(encoded):
            if number:
                lms_end_line(&self.encoder)
            lms_put_tokens(&self.encoder, <const uint32_t*><const char*>ids, len(ids) >> 2)
        return 0


def count_line_ends(bytes text not None):
    """bytes.count is much slower, and holds the interpreter's lock."""
    cdef const uint8_t* start = text
    cdef size_t length = len(text), total = 0, i, j
    cdef uint8_t some
    with nogil:
        for i in range(0, length, 240):
            some = 0
            for j in range(i, min(i + 240, length)):
                some += start[j] == c"\n"
            total += some
    return total
