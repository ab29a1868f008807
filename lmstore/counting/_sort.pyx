"""Sort rows of uint32 by their leading columns: a radix sort, one column at a time."""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lmstore._bits cimport bit_length, prefetch

import numpy as np

cdef enum:
    MOST_DIGIT_BITS = 11
    FEW_KEYS = 40
    AHEAD = 16
    BUCKET_BITS = 4
    BUCKETS_PER_DOUBLING = 1 << BUCKET_BITS
    BUCKETS = BUCKETS_PER_DOUBLING * (33 - BUCKET_BITS)

# An entry is a column's value in the high half, and its row's number in the low half.
cdef struct Rows:
    const uint32_t* cells
    size_t width
    size_t key_width


cdef inline const uint32_t* row_of(const Rows* rows, uint64_t entry) noexcept nogil:
    return rows.cells + <uint32_t>entry * rows.width


cdef inline bint precedes(const uint32_t* a, const uint32_t* b, size_t width) noexcept nogil:
    cdef size_t column
    for column in range(width):
        if a[column] != b[column]:
            return a[column] < b[column]
    return False


cdef void insertion_sort(uint64_t* entries, size_t count) noexcept nogil:
    cdef size_t i, j
    cdef uint64_t entry
    for i in range(1, count):
        entry, j = entries[i], i
        while j and entries[j - 1] > entry:
            entries[j] = entries[j - 1]
            j -= 1
        entries[j] = entry


cdef void radix_sort(
    uint64_t* entries, uint64_t* spare, size_t count, uint32_t lowest, unsigned bits
) noexcept nogil:
    cdef uint32_t[1 << MOST_DIGIT_BITS] places
    cdef unsigned widest = min(bit_length(count), <unsigned>MOST_DIGIT_BITS)
    cdef unsigned passes = (bits + widest - 1) // widest
    cdef unsigned digit_bits = (bits + passes - 1) // passes, shift, done
    cdef uint32_t mask = (1 << digit_bits) - 1, total, digit, size
    cdef uint64_t base = <uint64_t>lowest << 32
    cdef size_t i
    for done in range(passes):
        shift = 32 + done * digit_bits
        memset(places, 0, 4 * (mask + 1))
        for i in range(count):
            places[((entries[i] - base) >> shift) & mask] += 1
        total = 0
        for digit in range(mask + 1):
            size = places[digit]
            places[digit] = total
            total += size
        for i in range(count):
            digit = ((entries[i] - base) >> shift) & mask
            spare[places[digit]] = entries[i]
            places[digit] += 1
        entries, spare = spare, entries
    if passes & 1:
        memcpy(spare, entries, 8 * count)


cdef void sort_from(
    const Rows* rows, uint64_t* entries, uint64_t* spare, size_t count, size_t column
) noexcept nogil:
    """Sort rows that agree in every column before this one."""
    cdef uint32_t lowest = 0xFFFFFFFFU, highest = 0, value
    cdef size_t i, start = 0
    for i in range(count):
        value = row_of(rows, entries[i])[column]
        lowest, highest = min(lowest, value), max(highest, value)
        entries[i] = <uint64_t>value << 32 | <uint32_t>entries[i]
    if lowest < highest and count <= FEW_KEYS:
        insertion_sort(entries, count)
    elif lowest < highest:
        radix_sort(entries, spare, count, lowest, bit_length(highest - lowest))
    if column + 1 == rows.key_width:
        return
    for i in range(1, count + 1):
        if i + AHEAD < count:
            prefetch(row_of(rows, entries[i + AHEAD]))
        if i == count or (entries[i] ^ entries[start]) >> 32:
            if i - start > 1:
                sort_from(rows, entries + start, spare, i - start, column + 1)
            start = i


def sort_rows(array, size_t key_width):
    """The rows in order; the same array if they already were."""
    cdef const uint32_t[:, ::1] cells = array
    cdef size_t count = cells.shape[0], width = cells.shape[1], i = 1, column
    with nogil:
        while i < count and not precedes(&cells[i, 0], &cells[i - 1, 0], key_width):
            i += 1
    if i >= count:
        return array
    cdef Rows rows = Rows(&cells[0, 0], width, key_width)
    cdef uint64_t[::1] entries = np.arange(count, dtype=np.uint64)
    # The result doubles as the radix sort's spare room.
    room = np.empty(count * max(width, 2), np.uint32)
    cdef uint32_t[::1] out = room
    cdef const uint32_t* row
    with nogil:
        sort_from(&rows, &entries[0], <uint64_t*>&out[0], count, 0)
        for i in range(count):
            if i + AHEAD < count:
                prefetch(row_of(&rows, entries[i + AHEAD]))
            row = row_of(&rows, entries[i])
            for column in range(width):
                out[i * width + column] = row[column]
    return room[:count * width].reshape(count, width)


def count_up_to(const uint32_t[:, ::1] rows, const uint32_t[::1] bound):
    """How many of the sorted rows do not come after `bound`."""
    cdef size_t low = 0, high = rows.shape[0], middle
    while low < high:
        middle = (low + high) // 2
        if precedes(&bound[0], &rows[middle, 0], bound.shape[0]):
            high = middle
        else:
            low = middle + 1
    return low


cdef inline uint32_t bucket_of(uint32_t word) noexcept nogil:
    """Each doubling of the word has BUCKETS_PER_DOUBLING, and small words one each."""
    cdef unsigned shift = bit_length(word | BUCKETS_PER_DOUBLING) - BUCKET_BITS - 1
    return BUCKETS_PER_DOUBLING * shift + (word >> shift)


def deal_rows(list parts):
    """The rows of `parts` by the buckets of their first words, and where each bucket starts."""
    cdef const uint32_t[:, ::1] cells
    cdef size_t width = parts[0].shape[1], i, column
    counts = np.zeros(BUCKETS + 1, np.uint32)
    cdef uint32_t[::1] places = counts
    cdef uint32_t* row
    for cells in parts:
        with nogil:
            for i in range(<size_t>cells.shape[0]):
                places[bucket_of(cells[i, 0]) + 1] += 1
    starts = np.cumsum(counts, dtype=np.uint32)
    result = np.empty((starts[BUCKETS], width), np.uint32)
    cdef uint32_t[:, ::1] out = result
    places = starts.copy()
    for cells in parts:
        with nogil:
            for i in range(<size_t>cells.shape[0]):
                row = &out[places[bucket_of(cells[i, 0])], 0]
                places[bucket_of(cells[i, 0])] += 1
                prefetch(row + 32)
                for column in range(width):
                    row[column] = cells[i, column]
    return result, starts
