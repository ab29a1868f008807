"""Print n-grams as lines of text."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

from lmstore.convert._decimal cimport MOST_NUMBER_BYTES, print_number
from lmstore.text._lexicon cimport Lexicon, WordHash


cdef bytes room_for(const WordHash* words, const uint32_t[:, ::1] ids, size_t numbers):
    cdef size_t size = ids.shape[0] * (ids.shape[1] + numbers * MOST_NUMBER_BYTES + 1), row, i
    with nogil:
        for row in range(<size_t>ids.shape[0]):
            for i in range(<size_t>ids.shape[1]):
                if ids[row, i] >= words.size:
                    with gil:
                        raise IndexError("a word id is outside the vocabulary")
                size += words.offsets[ids[row, i] + 1] - words.offsets[ids[row, i]]
    return PyBytes_FromStringAndSize(NULL, size)


cdef inline uint8_t* print_words(
    uint8_t* out, const WordHash* words, const uint32_t* ids, size_t count
) noexcept nogil:
    """The words with spaces between them, and a tab after them."""
    cdef size_t i, length
    for i in range(count):
        length = words.offsets[ids[i] + 1] - words.offsets[ids[i]]
        memcpy(out, words.spellings + words.offsets[ids[i]], length)
        out[length] = c" " if i + 1 < count else c"\t"
        out += length + 1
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
            out = print_number(out, logprobs[row])
            out[0] = c"\t"
            out = print_words(out + 1, &lexicon.table, &ids[row, 0], ids.shape[1])
            if backoffs[row] != 0 or write_zeros:
                out = print_number(out, backoffs[row]) + 1
            (out - 1)[0] = c"\n"
    return memoryview(text)[:out - start]
