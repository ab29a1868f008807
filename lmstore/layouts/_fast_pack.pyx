"""Write the records of the fast layout."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from lmstore._bits cimport load32, low_mask
from lmstore.runtime cimport LMS_SCANNED, lms_home_of, lms_size_code, lms_table_size

import numpy as np


def plan_tables(const uint32_t[::1] starts):
    """The size code and the slots of each context's table."""
    cdef size_t count = starts.shape[0] - 1, i
    result = np.empty(count, np.uint8), np.empty(count, np.uint32)
    cdef uint8_t[::1] codes = result[0]
    cdef uint32_t[::1] slots = result[1]
    with nogil:
        for i in range(count):
            codes[i] = lms_size_code(starts[i + 1] - starts[i])
            slots[i] = lms_table_size(codes[i])
    return result


def pack_tables(
    const uint32_t[::1] starts, const uint32_t[:, ::1] fields, widths, size_t slots, bint hashed
):
    """The tables of some contexts. `fields` has a row for each field, the word first."""
    cdef unsigned[5] bits = widths
    cdef size_t stride = (sum(widths) + 7) // 8, table = 0, context, i, field, byte
    result = np.zeros(slots * stride + 8, np.uint8)
    cdef uint8_t[::1] out = result
    cdef uint32_t empty = <uint32_t>low_mask(bits[0]), size, slot, count
    cdef uint64_t[4] record
    cdef uint64_t value
    cdef unsigned bit
    with nogil:
        for context in range(<size_t>starts.shape[0] - 1):
            count = starts[context + 1] - starts[context]
            size = lms_table_size(lms_size_code(count)) if hashed else count
            if size > count:
                for slot in range(size):
                    for byte in range(min(stride, <size_t>4)):
                        out[(table + slot) * stride + byte] = (empty >> 8 * byte) & 255
            for i in range(starts[context] - starts[0], starts[context + 1] - starts[0]):
                slot = i - (starts[context] - starts[0])
                if size > count:
                    slot = lms_home_of(fields[0, i], size)
                    while load32(&out[(table + slot) * stride]) & empty != empty:
                        slot = slot + 1 if slot + 1 < size else 0
                record[0] = record[1] = record[2] = record[3] = bit = 0
                for field in range(5):
                    value = fields[field, i] & low_mask(bits[field])
                    record[bit >> 6] |= value << (bit & 63)
                    record[(bit >> 6) + 1] |= (value >> 1) >> (63 - (bit & 63))
                    bit += bits[field]
                memcpy(&out[(table + slot) * stride], record, stride)
            table += size
    return result[:slots * stride]


def order_slots(const uint32_t[::1] sizes, const uint32_t[::1] words, uint32_t vocabulary_size):
    """The filled slots of some tables, each table's by rising word, and how many each has."""
    cdef size_t table = 0, filled = 0, first, context, slot
    keys, totals = np.empty(words.shape[0], np.uint64), np.empty(sizes.shape[0], np.uint32)
    cdef uint64_t[::1] found = keys
    cdef uint32_t[::1] counts = totals
    with nogil:
        for context in range(<size_t>sizes.shape[0]):
            first = filled
            for slot in range(table, table + sizes[context]):
                found[filled] = <uint64_t>words[slot] << 32 | slot
                filled += words[slot] < vocabulary_size
            counts[context] = filled - first
            table += sizes[context]
            if sizes[context] > LMS_SCANNED:
                qsort(&found[first], filled - first, 8, compare_keys)
    return keys[:filled].astype(np.uint32), totals


cdef int compare_keys(const void* left, const void* right) noexcept nogil:
    cdef uint64_t a = (<const uint64_t*>left)[0], b = (<const uint64_t*>right)[0]
    return (a > b) - (a < b)
