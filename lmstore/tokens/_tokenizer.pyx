"""Text to runs of ids, framed by <s>, </s> and document marks. Training and queries share it."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memchr

from lmstore._memory cimport allocate
from lmstore.runtime cimport (
    WordTable,
    lms_expect_offset,
    lms_expect_slot,
    lms_expect_spelling,
    lms_hash_bytes,
    lms_likely_word,
    lms_probe,
)
from lmstore.tokens._fields cimport is_space, next_field, word_end
from lmstore.tokens._lexicon cimport BOS, DOCUMENT, EOS, MISSING, UNK, look_up
from lmstore.tokens._piece_ids cimport PieceIds

from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.tokens.special import SPACE_WORD

cdef size_t max_token_bytes = MAX_TOKEN_BYTES
cdef bytes space_bytes = SPACE_WORD
cdef const uint8_t* space_word = space_bytes
cdef size_t space_length = len(space_bytes)

cdef enum:
    GROUP = 64


cdef struct Token:
    const uint8_t* text
    size_t length
    uint64_t hashed
    uint32_t likely


cdef inline void emit(Cursor* cursor, uint32_t word) noexcept nogil:
    cursor.out[0] = word
    cursor.out += 1


cdef inline void emit_word(Cursor* cursor, uint32_t word) noexcept nogil:
    if cursor.place == LINE_START or cursor.place == AFTER_EOS:
        emit(cursor, BOS)
    emit(cursor, UNK if word == MISSING else word)
    cursor.place = AFTER_WORD


cdef void emit_boundary(Cursor* cursor, uint32_t word) noexcept nogil:
    """<s> or </s> in the text: they frame sentences, and are never doubled."""
    if word == BOS:
        if cursor.place == AFTER_WORD or cursor.place == AFTER_SPACE:
            emit(cursor, EOS)
        if cursor.place != AFTER_BOS:
            emit(cursor, BOS)
        cursor.place = AFTER_BOS
    elif cursor.place != AFTER_EOS:
        emit_word(cursor, EOS)
        cursor.place = AFTER_EOS


cdef void open_line(Cursor* cursor, bint bos) noexcept nogil:
    cursor.place = NO_CONTEXT
    if bos:
        emit_boundary(cursor, BOS)


cdef void emit_token(Cursor* cursor, uint32_t word) noexcept nogil:
    if word == BOS or word == EOS:
        emit_boundary(cursor, word)
    else:
        emit_word(cursor, word)


cdef void emit_characters(
    Lexicon lexicon, Cursor* cursor, const uint8_t* text, const uint8_t* end
) noexcept nogil:
    cdef size_t length = end - text
    cdef uint32_t special = MISSING
    cdef const uint8_t* byte
    if 3 <= length <= 5 and text[0] == c"<":
        special = look_up(&lexicon.table, text, length)
    if special == BOS or special == EOS:
        emit_boundary(cursor, special)
        return
    if cursor.place == AFTER_SPACE:
        emit_word(cursor, lexicon.find(space_word, space_length))
    if special == UNK:
        emit_word(cursor, UNK)
        return
    while text < end:
        byte = text + 1
        while byte < end and byte[0] & 0xC0 == 0x80:
            byte += 1
        emit_word(cursor, lexicon.find(text, byte - text))
        text = byte


cdef void encode_characters(
    Lexicon lexicon, Cursor* cursor, const uint8_t* text, const uint8_t* end
) noexcept nogil:
    cdef const uint8_t* start
    while text < end:
        if not is_space(text[0]):
            start, text = text, word_end(text, end)
            emit_characters(lexicon, cursor, start, text)
            continue
        text += 1
        if cursor.place == AFTER_WORD:
            cursor.place = AFTER_SPACE


cdef void encode_words(
    Lexicon lexicon, Cursor* cursor, const uint8_t* text, const uint8_t* end
) noexcept nogil:
    """Hash a group of words before looking any up, so that their cache misses overlap."""
    cdef Token[GROUP] tokens
    cdef Token* token
    cdef WordTable* table = &lexicon.table
    cdef size_t count = GROUP, i
    cdef uint32_t word
    while count == GROUP:
        count = 0
        while count < GROUP and next_field(&tokens[count].text, &text, end):
            token = &tokens[count]
            token.length = text - token.text
            token.hashed = lms_hash_bytes(token.text, token.length)
            lms_expect_slot(table, token.hashed)
            count += 1
        for i in range(count):
            tokens[i].likely = lms_likely_word(table, tokens[i].hashed)
            lms_expect_offset(table, tokens[i].likely)
        for i in range(count):
            lms_expect_spelling(table, tokens[i].likely)
        for i in range(count):
            token = &tokens[i]
            word = lms_probe(table, token.text, token.length, token.hashed)
            if word == MISSING:
                if token.length > max_token_bytes and not cursor.too_long:
                    cursor.too_long = token.text
                word = lexicon.find_rare(token.text, token.length)
            emit_token(cursor, word)


cdef inline void encode(
    Lexicon lexicon, Cursor* cursor, const uint8_t* text, size_t length
) noexcept nogil:
    """Append the ids of part of a line."""
    if cursor.characters:
        encode_characters(lexicon, cursor, text, text + length)
    else:
        encode_words(lexicon, cursor, text, text + length)


cdef void encode_line(
    Lexicon lexicon, Cursor* cursor, const uint8_t* text, size_t length, bint bos, bint eos
) noexcept nogil:
    """Append the ids of a query, which is a sentence even when it is empty."""
    open_line(cursor, bos)
    encode(lexicon, cursor, text, length)
    if eos:
        emit_boundary(cursor, EOS)
    elif cursor.place == AFTER_SPACE:
        emit_word(cursor, lexicon.find(space_word, space_length))


cdef void emit_tokens(Cursor* cursor, bytes ids) noexcept:
    """Append the ids in the bytes of a uint32 array."""
    cdef const uint32_t* words = <const uint32_t*><const char*>ids
    cdef Py_ssize_t i
    for i in range(len(ids) >> 2):
        emit_token(cursor, words[i])


cdef inline void end_line(Cursor* cursor) noexcept nogil:
    """In a file, a line with no tokens ends a document."""
    if cursor.place == LINE_START:
        emit(cursor, DOCUMENT)
    else:
        emit_boundary(cursor, EOS)
    cursor.place = LINE_START


cdef class Tokenizer:
    """Reads one file, block by block. For subword pieces, a block must end where a line does."""

    cdef Lexicon lexicon
    cdef Cursor cursor
    cdef object rules
    cdef PieceIds pieces

    def __init__(self, Lexicon lexicon not None, rules, bint is_training=False):
        if rules.subwords is not None:
            self.pieces = PieceIds(lexicon, rules, is_training)
        self.lexicon, self.rules = lexicon, rules
        self.cursor.place = LINE_START
        self.cursor.characters = rules.characters

    def encode(self, block):
        """The ids of the next block, as the bytes of a uint32 array."""
        block = block._replace(text=self.rules.rewrite(block.text))
        if self.pieces is not None:
            return self.encode_pieces(block.text)
        cdef bytes data = block.text
        cdef const uint8_t* text = data
        cdef size_t length = len(data)
        cdef uint32_t* ids = <uint32_t*>allocate(4 * most_ids(length))
        self.cursor.out, self.cursor.too_long = ids, NULL
        try:
            with nogil:
                self.encode_lines(text, text + length)
            if self.cursor.too_long:
                raise block.error(
                    self.cursor.too_long - text,
                    f"a token is longer than the limit of {MAX_TOKEN_BYTES:,} bytes; "
                    "split it, or train with --tokens char for text without spaces",
                )
            return PyBytes_FromStringAndSize(<char*>ids, 4 * (self.cursor.out - ids))
        finally:
            free(ids)

    cdef void encode_lines(self, const uint8_t* text, const uint8_t* end) noexcept nogil:
        cdef const uint8_t* line_end
        while text < end:
            line_end = <const uint8_t*>memchr(text, c"\n", end - text)
            encode(self.lexicon, &self.cursor, text, (line_end if line_end else end) - text)
            if not line_end:
                break
            end_line(&self.cursor)
            text = line_end + 1

    cdef bytes encode_pieces(self, bytes text):
        # Some tokenizers make pieces of a line of spaces, which is no sentence.
        lines = [b"" if line.isspace() else line for line in text.split(b"\n")]
        encoded = self.pieces.of_lines(lines, True)
        cdef size_t room = 0, last = len(lines) - 1, i
        for i in range(last + 1):
            room += most_ids(len(encoded[i]) >> 2)
        cdef uint32_t* ids = <uint32_t*>allocate(4 * room)
        self.cursor.out = ids
        try:
            for i in range(last + 1):
                emit_tokens(&self.cursor, encoded[i])
                if i < last:
                    end_line(&self.cursor)
            return PyBytes_FromStringAndSize(<char*>ids, 4 * (self.cursor.out - ids))
        finally:
            free(ids)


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
