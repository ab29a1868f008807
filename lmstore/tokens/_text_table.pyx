"""A table of text rules, opened by the runtime, which applies them to queries and corpora alike."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t

from lmstore.errors import ModelFileError

cdef enum:
    # Below this, giving up the interpreter's lock costs more than the work.
    BRIEF_BYTES = 4096


cdef uint32_t place_of(const void* lexicon, c.lms_bytes word) noexcept nogil:
    return (<Lexicon>lexicon).find(word.data, word.size)


cdef c.lms_word_order order_of(Lexicon words) noexcept:
    if words is None:
        return c.lms_word_order(NULL, NULL)
    return c.lms_word_order(place_of, <void*>words)


cdef bytes taken(c.lms_buffer* buffer):
    """Close a buffer, and return what it held."""
    try:
        return buffer.data[:buffer.size]
    finally:
        if not c.lms_buffer_close(buffer):
            raise MemoryError()


@cython.final
cdef class TextTable:
    def __cinit__(self, bytes data not None):
        cdef c.lms_outcome outcome
        outcome.status = c.LMS_OK
        self.data = data
        self.rules = c.lms_rules_open(c.lms_bytes(data, len(data)), &self.allocator, &outcome)
        if outcome.status == c.LMS_ERROR_MEMORY:
            raise MemoryError()
        if not self.rules:
            raise ModelFileError(f"the table of text rules {outcome.problem.cause.decode()}")

    def __dealloc__(self):
        c.lms_rules_close(self.rules)

    def __reduce__(self):
        return TextTable, (self.data,)

    def rewrite(self, bytes text not None):
        cdef c.lms_buffer out
        c.lms_buffer_open(&out, &self.allocator)
        c.lms_write_rewritten(self.rules, c.lms_bytes(text, len(text)), &out)
        return taken(&out)

    def join(self, bytes tokens not None):
        cdef c.lms_buffer out
        c.lms_buffer_open(&out, &self.allocator)
        c.lms_join_prose(self.rules, c.lms_bytes(tokens, len(tokens)), &out)
        return taken(&out)

    def natural(self, bytes marked not None, Lexicon words not None):
        cdef c.lms_buffer out
        cdef c.lms_capitals capitals = <c.lms_capitals><int>(marked or b"\0")[0]
        cdef bytes word = marked[1:]
        c.lms_buffer_open(&out, &self.allocator)
        c.lms_write_natural(
            self.rules, c.lms_bytes(word, len(word)), capitals, order_of(words), &out
        )
        return taken(&out)

    cdef bytes split_query(self, c.lms_bytes text, Lexicon words, const char* sentence_end):
        cdef c.lms_buffer out
        cdef c.lms_prose_job job = c.lms_prose_job(
            self.rules, c.LMS_FOR_QUERY, order_of(words), sentence_end, &out, NULL, 0, 0
        )
        c.lms_buffer_open(&out, &self.allocator)
        if text.size < BRIEF_BYTES:
            c.lms_split_wrapped(&job, text)
        else:
            with nogil:
                c.lms_split_wrapped(&job, text)
        return taken(&out)

    def sentences(self, bytes text not None, Lexicon words):
        return self.split_query(c.lms_bytes(text, len(text)), words, b"\n")

    def split_lines(self, bytes text not None, Lexicon words, int purpose):
        cdef c.lms_buffer out
        cdef c.lms_bytes given = c.lms_bytes(text, len(text))
        cdef c.lms_prose_job job = c.lms_prose_job(
            self.rules, <c.lms_prose_purpose>purpose, order_of(words), b"\n", &out, NULL, 0, 0
        )
        c.lms_buffer_open(&out, &self.allocator)
        with nogil:
            c.lms_split_prose(&job, given)
        return taken(&out), job.words, job.unspelt

    def survey(self, bytes text not None):
        return self.split_lines(text, None, c.LMS_FOR_SURVEY)[0]

    def unwrap(self, bytearray text not None, bint is_last, uint32_t width):
        cdef uint8_t* start = text
        cdef size_t size = len(text), done
        with nogil:
            done = c.lms_unwrap(self.rules, start, size, is_last, &width)
        return done, width

    def unwrap_documents(self, bytes text not None):
        cdef bytearray copy = bytearray(text)
        cdef uint8_t* start = copy
        cdef Py_ssize_t begin = 0, end
        cdef uint32_t width
        while (end := text.find(b"\n\n", begin) + 1):
            width = 0
            c.lms_unwrap(self.rules, start + begin, end - begin, True, &width)
            begin = end
        return bytes(copy)
