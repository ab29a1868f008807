"""Print n-grams as lines of text."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from lmstore.foreign._decimal cimport MOST_NUMBER_BYTES, print_count, print_number
from lmstore.runtime cimport WordTable, lms_bytes, lms_spelling
from lmstore.tokens._lexicon cimport EOS, MISSING, Lexicon

BACKOFF = MISSING


cdef inline uint8_t* followed_by(uint8_t* out, uint8_t byte) noexcept nogil:
    out[0] = byte
    return out + 1


cdef bytes room_for(const WordTable* words, const uint32_t[:, ::1] ids, size_t numbers):
    cdef size_t size = ids.shape[0] * (ids.shape[1] + numbers * MOST_NUMBER_BYTES + 1), row, i
    with nogil:
        for row in range(<size_t>ids.shape[0]):
            for i in range(<size_t>ids.shape[1]):
                if ids[row, i] >= words.size:
                    with gil:
                        raise IndexError("a word id is outside the vocabulary")
                size += lms_spelling(words, ids[row, i]).size
    return PyBytes_FromStringAndSize(NULL, size)


cdef inline uint8_t* print_words(
    uint8_t* out, const WordTable* words, const uint32_t* ids, size_t count
) noexcept nogil:
    """The words with spaces between them, and a tab after them."""
    cdef size_t i
    cdef lms_bytes word
    for i in range(count):
        word = lms_spelling(words, ids[i])
        memcpy(out, word.data, word.size)
        out[word.size] = c" " if i + 1 < count else c"\t"
        out += word.size + 1
    return out


def arpa_lines(
    Lexicon lexicon not None,
    const uint32_t[:, ::1] ids,
    const float[::1] logprobs,
    const float[::1] backoffs,
    bint write_zeros,
):
    cdef bytes text = room_for(&lexicon.table, ids, 2)
    cdef uint8_t* start = <uint8_t*>PyBytes_AS_STRING(text)
    cdef uint8_t* out = start
    cdef Py_ssize_t row
    with nogil:
        for row in range(ids.shape[0]):
            out = followed_by(print_number(out, logprobs[row]), c"\t")
            out = print_words(out, &lexicon.table, &ids[row, 0], ids.shape[1])
            if backoffs[row] != 0 or write_zeros:
                out = print_number(out, backoffs[row]) + 1
            (out - 1)[0] = c"\n"
    return memoryview(text)[:out - start]


cdef inline bint starts_with_mark(const WordTable* words, uint32_t word) noexcept nogil:
    """Whether the word's first character is the one that serves as a byte-order mark."""
    cdef lms_bytes spelling = lms_spelling(words, word)
    return spelling.size >= 3 and memcmp(spelling.data, b"\xef\xbb\xbf", 3) == 0


def count_lines(Lexicon lexicon not None, const uint32_t[:, ::1] ids, const uint64_t[::1] counts):
    cdef bytes text = room_for(&lexicon.table, ids, 1)
    cdef uint8_t* start = <uint8_t*>PyBytes_AS_STRING(text)
    cdef uint8_t* out = start
    cdef Py_ssize_t row
    with nogil:
        for row in range(ids.shape[0]):
            if counts[row]:
                if starts_with_mark(&lexicon.table, ids[row, 0]):
                    # At the start of a line, a reader would drop it.
                    out = followed_by(out, c" ")
                out = print_words(out, &lexicon.table, &ids[row, 0], ids.shape[1])
                out = followed_by(print_count(out, counts[row]), c"\n")
    return memoryview(text)[:out - start]


def arc_lines(
    Lexicon lexicon not None,
    const int64_t[::1] sources,
    const int64_t[::1] targets,
    labels,
    const float[::1] costs,
    bytes backoff not None,
):
    """An arc for each word or BACKOFF, whose two labels are `backoff`; </s> makes a final state."""
    cdef const uint32_t[::1] words = labels
    cdef const uint8_t* backoff_labels = backoff
    cdef size_t backoff_size = len(backoff)
    spelled = (labels * (labels != BACKOFF)).repeat(2).reshape(-1, 2)
    cdef bytes text = room_for(&lexicon.table, spelled, 4 + backoff_size // MOST_NUMBER_BYTES)
    cdef uint8_t* start = <uint8_t*>PyBytes_AS_STRING(text)
    cdef uint8_t* out = start
    cdef Py_ssize_t row
    with nogil:
        for row in range(words.shape[0]):
            out = followed_by(print_count(out, sources[row]), c"\t")
            if words[row] != EOS:
                out = followed_by(print_count(out, targets[row]), c"\t")
            if words[row] == MISSING:
                memcpy(out, backoff_labels, backoff_size)
                out += backoff_size
            elif words[row] != EOS:
                out = print_words(out, &lexicon.table, &words[row], 1)
                out = print_words(out, &lexicon.table, &words[row], 1)
            out = followed_by(print_number(out, costs[row]), c"\n")
    return memoryview(text)[:out - start]
