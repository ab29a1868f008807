"""Parse lines of n-gram counts."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memchr

from lmstore.runtime cimport lms_is_space, lms_next_field
from lmstore.tokens._lexicon cimport MISSING, UNK, Lexicon, special_in_capitals

import numpy as np

from lmstore.limits import MAX_ORDER, MAX_TOKEN_BYTES

cdef Py_ssize_t max_order = MAX_ORDER, max_token_bytes = MAX_TOKEN_BYTES


cdef inline int read_numbers(const uint8_t* text, const uint8_t* end, uint64_t* numbers) noexcept:
    """Up to three, with commas between them: how many, or 0 if the field is anything else."""
    cdef int count = 1, digits = 0
    numbers[0] = numbers[1] = numbers[2] = 0
    while text < end:
        if text[0] == c"," and digits and count < 3:
            count, digits = count + 1, 0
        elif c"0" <= text[0] <= c"9" and digits < 15:
            numbers[count - 1], digits = 10 * numbers[count - 1] + text[0] - c"0", digits + 1
        else:
            return 0
        text += 1
    return count if digits else 0


cdef inline bint read_count(const uint8_t* stop, const uint8_t* end, uint64_t* count) noexcept:
    """COUNT alone; YEAR COUNT BOOKS, perhaps with pages too; or YEAR,COUNT,BOOKS for each year."""
    cdef const uint8_t* start
    cdef uint64_t[3] numbers
    cdef int plain = 0, triples = 0, found
    count[0] = 0
    while lms_next_field(&start, &stop, end):
        found = read_numbers(start, stop, numbers)
        if found == 3:
            count[0], triples = count[0] + numbers[1], triples + 1
        elif found == 1:
            count[0], plain = numbers[0] if plain < 2 else count[0], plain + 1
        else:
            return False
    return plain == 0 if triples else plain in (1, 3, 4)


def parse_counts(block, Lexicon lexicon not None, bint capital_marks):
    """Each entry's length and count, and all their words' ids end to end."""
    cdef bytes data = block.text
    cdef const uint8_t* text = data
    cdef const uint8_t* end = text + len(data)
    cdef const uint8_t* start = text
    cdef const uint8_t* stop = text
    cdef const uint8_t* line_end
    cdef const uint8_t* words_end
    cdef size_t room = len(data) // 2 + 1, entries = 0, used = 0, first
    result = np.empty(room, np.uint8), np.empty(room, np.uint64), np.empty(room, np.uint32)
    cdef uint8_t[::1] lengths = result[0]
    cdef uint64_t[::1] counts = result[1]
    cdef uint32_t[::1] ids = result[2]
    while lms_next_field(&start, &stop, end):
        line_end = <const uint8_t*>memchr(start, c"\n", end - start)
        line_end = line_end if line_end else end
        while lms_is_space((line_end - 1)[0]):
            line_end -= 1
        words_end = <const uint8_t*>memchr(start, c"\t", line_end - start)
        if not words_end or not read_count(words_end, line_end, &counts[entries]):
            # With no tab to go by, the last field is the count.
            words_end = line_end
            while words_end > start and not lms_is_space((words_end - 1)[0]):
                words_end -= 1
            if words_end == start or not read_count(words_end, line_end, &counts[entries]):
                raise block.error(start - text, "expected words, a tab, and a whole count")
        stop, first = start, used
        while lms_next_field(&start, &stop, words_end):
            if stop - start > max_token_bytes or used - first == max_order:
                raise block.error(
                    start - text,
                    f"the limits are {MAX_ORDER} words, and {MAX_TOKEN_BYTES:,} bytes a word",
                )
            ids[used] = special_in_capitals(&lexicon.table, start, stop - start)
            if ids[used] == MISSING or (ids[used] != UNK and not capital_marks):
                ids[used] = lexicon.find(start, stop - start)
            used += 1
        lengths[entries] = used - first
        entries, stop = entries + 1, line_end
    return result[0][:entries], result[1][:entries], result[2][:used]
