"""Write the blocks of the compact layout."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lmstore._bits cimport bit_length, put_bits
from lmstore.runtime cimport (
    LMS_BLOCK as BLOCK,
    LMS_COUNTED as COUNTED,
    LMS_TOTAL_WIDTH_SHIFT as TOTAL_WIDTH_SHIFT,
    LMS_KEY_BITS as KEY_BITS,
    LMS_LEAF as LEAF,
    LMS_MOST_BLOCK_BYTES as MOST_BLOCK_BYTES,
    LMS_RELATIVE_SHIFT as RELATIVE_SHIFT,
    LMS_SINGLE as SINGLE,
    LMS_USUAL as USUAL,
)

import numpy as np

PADDING = MOST_BLOCK_BYTES
OFFSET_SHIFT = KEY_BITS


cdef struct Writer:
    uint8_t* data
    uint64_t bit


cdef inline void write(Writer* out, uint64_t value, unsigned width) noexcept nogil:
    put_bits(out.data, out.bit, value)
    out.bit += width


cdef inline void write_planes(Writer* out, const uint8_t* classes, size_t count) noexcept nogil:
    """Two bits an n-gram, as all the low bits and then all the high bits."""
    cdef uint64_t[2] planes = [0, 0]
    cdef size_t i
    for i in range(count):
        planes[0] |= <uint64_t>(classes[i] & 1) << i
        planes[1] |= <uint64_t>(classes[i] >> 1) << i
    memcpy(out.data + (out.bit >> 3), planes, 16)
    out.bit += 128


cdef void choose_widths(const uint8_t* needs, size_t count, unsigned* widths) noexcept nogil:
    """The four widths that hold these keys in the fewest bits, by dynamic programming."""
    cdef unsigned[KEY_BITS + 1] tally, options, within
    cdef unsigned[4][KEY_BITS + 1] cost, previous
    cdef unsigned total = 0, choices = 0, width, step, last, before, candidate
    cdef size_t i
    memset(tally, 0, sizeof(tally))
    for i in range(count):
        tally[needs[i]] += 1
    for width in range(KEY_BITS + 1):
        if tally[width]:
            total += tally[width]
            options[choices], within[choices] = width, total
            cost[0][choices] = width * total
            choices += 1
    for step in range(1, 4):
        for last in range(choices):
            cost[step][last], previous[step][last] = cost[step - 1][last], last
            for before in range(last):
                candidate = cost[step - 1][before] + options[last] * (within[last] - within[before])
                if candidate < cost[step][last]:
                    cost[step][last], previous[step][last] = candidate, before
    last = choices - 1
    for step in range(3, 0, -1):
        widths[step], last = options[last], previous[step][last]
    widths[0] = options[last]


cdef class BlockPacker:
    cdef unsigned logprob_bits, backoff_bits
    cdef uint32_t usual
    cdef bint has_keys, has_successors

    def __init__(self, dict level, bint has_keys, bint has_successors):
        self.logprob_bits, self.backoff_bits = level["logprob_bits"], level["backoff_bits"]
        self.usual, self.has_keys, self.has_successors = level["usual"], has_keys, has_successors

    def pack(
        self,
        const uint32_t[::1] keys,
        const uint32_t[::1] logprobs,
        const uint32_t[::1] backoffs,
        const uint32_t[::1] starts,
    ):
        """The blocks of these n-grams, and index entries with offsets from the first block."""
        cdef size_t count = keys.shape[0], blocks = (count + BLOCK - 1) // BLOCK, block, i
        data, entries = np.zeros(blocks * MOST_BLOCK_BYTES, np.uint8), np.empty(blocks, np.uint64)
        cdef uint8_t[::1] data_view = data
        cdef uint64_t[::1] index = entries
        cdef Writer out = Writer(&data_view[0], 0)
        with nogil:
            for block in range(blocks):
                i = block * BLOCK
                index[block] = (out.bit >> 3) << KEY_BITS | keys[i]
                self.pack_block(
                    &out, min(count - i, BLOCK), &keys[i], &logprobs[i], &backoffs[i], &starts[i]
                )
                out.bit = (out.bit + 7) >> 3 << 3
        return data[:out.bit >> 3], entries

    cdef void pack_block(
        self,
        Writer* out,
        size_t count,
        const uint32_t* keys,
        const uint32_t* logprobs,
        const uint32_t* backoffs,
        const uint32_t* starts,
    ) noexcept nogil:
        cdef uint8_t[BLOCK] classes, kinds
        cdef unsigned[4] widths
        cdef uint32_t base = keys[0], counted = 0, size
        cdef size_t i
        for i in range(count):
            base = base if keys[i] >= base else 0
            size = starts[i + 1] - starts[i]
            if size == 1:
                kinds[i] = USUAL if backoffs[i] == self.usual else SINGLE
            else:
                kinds[i] = LEAF if size == 0 and backoffs[i] == 0 else COUNTED
                counted += size
        for i in range(count):
            classes[i] = bit_length(keys[i] - base)
        choose_widths(classes, count, widths)
        for i in range(count):
            classes[i] = (classes[i] > widths[0]) + (classes[i] > widths[1]) + (
                classes[i] > widths[2]
            )
        cdef unsigned total_width = bit_length(counted)

        for i in range(4):
            put_bits(out.data, out.bit + 5 * i, widths[i] if self.has_keys else 0)
        write(out, total_width << TOTAL_WIDTH_SHIFT | (base != 0) << RELATIVE_SHIFT, 32)
        if self.has_keys:
            write_planes(out, classes, count)
        if self.has_successors:
            write_planes(out, kinds, count)
            write(out, starts[0], 32)
        for i in range(count if self.has_keys else 0):
            write(out, keys[i] - base, widths[classes[i]])
        for i in range(count):
            write(out, logprobs[i], self.logprob_bits)
        for i in range(count if self.has_successors else 0):
            if kinds[i] >= SINGLE:
                write(out, backoffs[i], self.backoff_bits)
        counted = 0
        for i in range(count if self.has_successors else 0):
            if kinds[i] == COUNTED:
                counted += starts[i + 1] - starts[i]
                write(out, counted, total_width)
