from libc.stdint cimport uint8_t, uint32_t

from lmstore.tokens._lexicon cimport Lexicon


cdef enum Place:
    LINE_START      # nothing on this line yet
    AFTER_BOS
    NO_CONTEXT      # in a sentence that the caller wants without <s>
    AFTER_WORD
    AFTER_SPACE     # a character model owes a <space> if more characters follow
    AFTER_EOS


cdef struct Cursor:
    uint32_t* out
    Place place
    bint characters
    const uint8_t* too_long     # the first token past the limit, if any


cdef inline size_t most_ids(size_t text_bytes) noexcept nogil:
    return 2 * text_bytes + 4


cdef void open_line(Cursor* cursor, bint bos) noexcept nogil
cdef void emit_token(Cursor* cursor, uint32_t word) noexcept nogil
cdef void encode_line(
    Lexicon lexicon, Cursor* cursor, const uint8_t* text, size_t length, bint bos, bint eos
) noexcept nogil
cdef void emit_tokens(Cursor* cursor, bytes ids) noexcept
