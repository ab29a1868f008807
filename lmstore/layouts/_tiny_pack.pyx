"""Write the blocks and the index of the tiny layout."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lmstore._bits cimport bit_length, put_bits
from lmstore.runtime cimport (
    LMS_CLASSES as CLASSES,
    LMS_TINY_BLOCK as BLOCK,
    LMS_TINY_MOST_BLOCK_BYTES as MOST_BLOCK_BYTES,
    LMS_TINY_TOTAL_STEP as TOTAL_STEP,
    LMS_TINY_TOTAL_WIDTH_BITS as TOTAL_WIDTH_BITS,
    LMS_TINY_WIDTH_BITS as WIDTH_BITS,
)

import numpy as np

PADDING = MOST_BLOCK_BYTES
BLOCK_SIZE = BLOCK
CLASS_COUNT = CLASSES

cdef enum:
    WIDTHS = 32


cdef struct Writer:
    uint8_t* data
    uint64_t bit


cdef inline void write(Writer* out, uint64_t value, unsigned width) noexcept nogil:
    put_bits(out.data, out.bit, value)
    out.bit += width


def packed_widths(widths):
    """Some widths as the one number that a manifest holds."""
    return sum(width << WIDTH_BITS * place for place, width in enumerate(widths))


cdef uint64_t write_numbers(
    Writer* out, const uint32_t* numbers, uint32_t packed, const uint32_t* partners
) noexcept nogil:
    """Write the classes and the fields of a block's numbers, and return their flags.

    Numbers that share their flags with `partners` have one unless both are 0.
    """
    cdef uint64_t[CLASSES + 1] bases
    cdef unsigned[CLASSES] widths
    cdef uint8_t[BLOCK] classes
    cdef uint32_t[BLOCK] raised
    cdef uint64_t flags = 0
    cdef unsigned i, number
    bases[0] = 0
    for i in range(CLASSES):
        widths[i] = packed >> WIDTH_BITS * i & (WIDTHS - 1)
        bases[i + 1] = bases[i] + (<uint64_t>1 << widths[i])
    for i in range(BLOCK):
        raised[i] = number = numbers[i] + (partners != NULL and (numbers[i] | partners[i]) != 0)
        classes[i] = (
            (number >= bases[1]) + (number >= bases[2]) + (number >= bases[3])
            + (number >= bases[4])
        )
        flags |= <uint64_t>(classes[i] != 0) << i
    write_classes(out, classes)
    for i in range(BLOCK):
        write(out, raised[i] - bases[classes[i]], widths[classes[i]])
    return flags


cdef inline void write_classes(Writer* out, const uint8_t* classes) noexcept nogil:
    """Two bits for each number that has a flag: all the low ones, and then all the high ones."""
    cdef uint64_t[2] planes = [0, 0]
    cdef unsigned flagged = 0, i
    cdef uint64_t has_flag
    for i in range(BLOCK):
        has_flag = classes[i] != 0
        planes[0] |= ((classes[i] - 1) & has_flag) << flagged
        planes[1] |= ((classes[i] - 1) >> 1 & has_flag) << flagged
        flagged += has_flag
    for i in range(2):
        write(out, planes[i] & 0xFFFFFFFFU, min(flagged, 32))
        write(out, planes[i] >> 32, max(flagged, 32) - 32)


cdef uint32_t choose_widths(const uint32_t* numbers) noexcept nogil:
    """The widths that hold these numbers in about the fewest bits, by dynamic programming."""
    cdef unsigned[WIDTHS + 1] tally, options, below
    cdef unsigned[CLASSES][WIDTHS + 1] cost, last
    cdef unsigned choices = 0, width, step, first, end, bits
    cdef uint32_t packed = 0
    memset(tally, 0, sizeof(tally))
    for first in range(BLOCK):
        # Past a class of zeros, the next starts at 1, so it holds one number more.
        tally[bit_length(numbers[first] - (numbers[first] > 1))] += 1
    below[0] = 0
    for width in range(WIDTHS):
        if tally[width]:
            options[choices], below[choices + 1] = width, below[choices] + tally[width]
            choices += 1
    # cost[step][first]: of all the options from `first` on, in the classes from `step` on.
    for step in reversed(range(CLASSES)):
        cost[step][choices], last[step][choices] = 0, choices - 1
        for first in range(choices if step else 1):
            cost[step][first] = 0xFFFF
            for end in range(first if step < CLASSES - 1 else choices - 1, choices):
                bits = (below[end + 1] - below[first]) * (options[end] + 2 * (step > 0))
                bits += cost[step + 1][end + 1] if step < CLASSES - 1 else 0
                if bits < cost[step][first]:
                    cost[step][first], last[step][first] = bits, end
    first = 0
    for step in range(CLASSES):
        packed |= options[last[step][first]] << WIDTH_BITS * step
        first = last[step][first] + 1
    return packed


cdef class BlockPacker:
    cdef uint32_t count_widths, context_widths
    cdef unsigned begin_bits
    cdef bint has_keys, has_successors

    def __init__(self, dict level, bint has_keys):
        self.has_keys, self.has_successors = has_keys, "context_widths" in level
        # A level's class 0 has no width, so the manifest leaves it out.
        self.count_widths = level["count_widths"] << WIDTH_BITS
        if self.has_successors:
            self.context_widths = level["context_widths"] << WIDTH_BITS
            self.begin_bits = level["begin_bits"]

    def pack(
        self,
        const uint32_t[::1] keys,
        const uint32_t[::1] ranks,
        const uint32_t[::1] counts,
        const uint32_t[::1] contexts,
        const uint32_t[::1] starts,
    ):
        """The blocks of these n-grams, and the offset of each from the first.

        `ranks` are their places in their lists, and `starts` has their successors' first places.
        """
        cdef size_t count = keys.shape[0], blocks = (count + BLOCK - 1) // BLOCK, block, i
        data, found = np.zeros(blocks * MOST_BLOCK_BYTES, np.uint8), np.empty(blocks, np.uint64)
        cdef uint8_t[::1] data_view = data
        cdef uint64_t[::1] offsets = found
        cdef Writer out = Writer(&data_view[0], 0)
        with nogil:
            for block in range(blocks):
                i, offsets[block] = block * BLOCK, out.bit >> 3
                self.pack_block(
                    &out, min(count - i, BLOCK), &keys[i], &ranks[i], &counts[i], &contexts[i],
                    &starts[i],
                )
                out.bit = (out.bit + 7) >> 3 << 3
        return data[:out.bit >> 3], found

    cdef void pack_block(
        self, Writer* out, size_t count, const uint32_t* keys, const uint32_t* ranks,
        const uint32_t* counts, const uint32_t* contexts, const uint32_t* starts,
    ) noexcept nogil:
        cdef uint32_t[BLOCK] excesses, count_codes, context_codes
        cdef uint64_t[2] flags
        cdef uint8_t* start = out.data + (out.bit >> 3)
        cdef uint32_t widths
        cdef size_t i
        # The last block is filled up with zeros.
        for i in range(BLOCK):
            excesses[i] = count_codes[i] = context_codes[i] = 0
        for i in range(count):
            excesses[i] = keys[i] - (keys[0] + i if ranks[i] >= i else ranks[i])
            count_codes[i], context_codes[i] = counts[i], contexts[i]
        out.bit += 64 * (1 + self.has_keys)
        if self.has_keys:
            widths = choose_widths(excesses)
            write(out, widths, CLASSES * WIDTH_BITS)
            flags[1] = write_numbers(out, excesses, widths, NULL)
        if self.has_successors:
            flags[0] = write_numbers(out, count_codes, self.count_widths, context_codes)
            self.write_contexts(out, context_codes, count_codes, starts)
        else:
            flags[0] = write_numbers(out, count_codes, self.count_widths, NULL)
        memcpy(start, flags, 8 * (1 + self.has_keys))

    cdef void write_contexts(
        self, Writer* out, const uint32_t* codes, const uint32_t* counts, const uint32_t* starts
    ) noexcept nogil:
        cdef uint32_t[BLOCK] totals
        cdef uint32_t total = 0
        cdef unsigned flagged = 0, i
        totals[0] = 0
        for i in range(BLOCK):
            if codes[i] | counts[i]:
                total += starts[i + 1] - starts[i]
                flagged += 1
                if flagged % TOTAL_STEP == 0:
                    totals[flagged // TOTAL_STEP] = total
        cdef unsigned total_count = min(flagged, BLOCK - 1) // TOTAL_STEP
        cdef unsigned width = bit_length(totals[total_count])
        write(out, starts[0], self.begin_bits)
        write(out, width, TOTAL_WIDTH_BITS)
        write_numbers(out, codes, self.context_widths, counts)
        for i in range(total_count):
            write(out, totals[i + 1], width)


def pack_index(const uint32_t[::1] keys, const uint64_t[::1] offsets, dict level):
    """Some entries of the index. A multiple of 8 of them fills whole bytes."""
    cdef unsigned key_bits = level["key_bits"], offset_bits = level["offset_bits"]
    data = np.zeros(10 * len(keys) + 8, np.uint8)
    cdef uint8_t[::1] view = data
    cdef Writer out = Writer(&view[0], 0)
    cdef Py_ssize_t i
    for i in range(keys.shape[0]):
        write(&out, keys[i], key_bits)
        write(&out, offsets[i], offset_bits)
    return data[:(out.bit + 7) >> 3]
