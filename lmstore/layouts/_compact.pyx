"""Queries on the compact layout: a trie of bit-packed blocks, read in place.

An n-gram's key is its last word's rank among the successors of the next shorter context, so a
lookup goes from the shortest context up, each rank found being the key to look for next.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore._bits cimport get_bits, load32, load64, low_mask, popcount, prefetch
from lmstore.layouts._blocks cimport (
    BLOCK,
    COUNTED,
    EXTRA_WIDTH_SHIFT,
    KEY_BITS,
    LEAF,
    MOST_BLOCK_BYTES,
    RELATIVE_SHIFT,
    USUAL,
)
from lmstore.layouts._ngram cimport MAX_ORDER, Context, NgramScorer, Successors, leave
from lmstore.layouts._scorer cimport Codebook, decode


cdef struct Level:
    const uint64_t* index
    const uint8_t* blocks
    uint64_t last_offset
    uint64_t ngrams
    unsigned header_bytes
    uint32_t usual
    Codebook logprobs, backoffs


cdef struct Block:
    const uint8_t* start
    const uint8_t* fields       # the bit fields, keys first
    uint32_t header, base
    unsigned count
    uint64_t low, high          # the planes of the keys' width classes
    unsigned[4] widths


cdef inline const uint8_t* block_start(const Level* level, size_t number) noexcept nogil:
    return level.blocks + min(level.index[number] >> KEY_BITS, level.last_offset)


cdef inline uint32_t first_key(const Level* level, size_t number) noexcept nogil:
    return level.index[number] & low_mask(KEY_BITS)


cdef inline void open_block(const Level* level, size_t number, Block* block) noexcept nogil:
    cdef unsigned i
    block.start = block_start(level, number)
    prefetch(block.start + 64)
    prefetch(block.start + 128)
    block.fields = block.start + level.header_bytes
    block.header = load32(block.start)
    block.base = first_key(level, number) if block.header >> RELATIVE_SHIFT & 1 else 0
    block.count = min(level.ngrams - number * BLOCK, BLOCK)
    # Without keys these are other bytes, which widths of 0 make harmless.
    block.low, block.high = load64(block.start + 4), load64(block.start + 12)
    for i in range(4):
        block.widths[i] = block.header >> 5 * i & 31


cdef inline uint64_t below(unsigned place) noexcept nogil:
    return low_mask(place) if place < BLOCK else <uint64_t>-1


cdef inline unsigned class_of(uint64_t low, uint64_t high, unsigned place) noexcept nogil:
    return (low >> place & 1) | (high >> place & 1) << 1


cdef inline unsigned key_bits_before(const Block* block, unsigned place) noexcept nogil:
    cdef uint64_t low = block.low & below(place), high = block.high & below(place)
    cdef unsigned threes = popcount(low & high)
    cdef unsigned ones = popcount(low) - threes, twos = popcount(high) - threes
    return (
        (place - ones - twos - threes) * block.widths[0] + ones * block.widths[1]
        + twos * block.widths[2] + threes * block.widths[3]
    )


cdef inline uint32_t key_at(const Block* block, unsigned place, unsigned bit) noexcept nogil:
    cdef unsigned width = block.widths[class_of(block.low, block.high, place)]
    return block.base + get_bits(block.fields, bit, width)


cdef inline float logprob_at(
    const Level* level, const Block* block, unsigned values, unsigned place
) noexcept nogil:
    """`values` is where the keys end."""
    cdef unsigned bits = level.logprobs.bits
    return decode(&level.logprobs, get_bits(block.fields, values + place * bits, bits))


cdef inline Context context_at(
    const Level* level, const Block* block, unsigned values, unsigned place
) noexcept nogil:
    cdef uint64_t low = load64(block.fields - 20), high = load64(block.fields - 12)
    cdef unsigned kind = class_of(low, high, place)
    if kind == LEAF:
        return Context(0, 0, 0)
    cdef unsigned bits = level.backoffs.bits, width = block.header >> EXTRA_WIDTH_SHIFT & 63
    cdef unsigned backoffs = values + block.count * level.logprobs.bits
    cdef unsigned totals = backoffs + popcount(high) * bits
    cdef unsigned counted = popcount(low & high & below(place))
    cdef uint32_t skipped = 0, size = 1, code = level.usual
    if counted:
        skipped = get_bits(block.fields, totals + (counted - 1) * width, width)
    if kind != USUAL:
        code = get_bits(block.fields, backoffs + popcount(high & below(place)) * bits, bits)
    if kind == COUNTED:
        size = get_bits(block.fields, totals + counted * width, width) - skipped
    cdef uint32_t begin = load32(block.fields - 4) + popcount((low ^ high) & below(place)) + skipped
    return Context(begin if size else 0, size, decode(&level.backoffs, code))


cdef inline bint is_inside(const Level* level, const Context* context) noexcept nogil:
    return context.size and <uint64_t>context.begin + context.size <= level.ngrams


cdef inline uint64_t last_possible(const Context* context, uint32_t key) noexcept nogil:
    """Keys rise from 0 at the least, so a key bounds its own rank."""
    return <uint64_t>context.begin + min(context.size - 1, key)


cdef inline bint find(
    const Level* level, const Context* context, uint32_t key, Block* block, uint64_t* found
) noexcept nogil:
    if not is_inside(level, context):
        return False
    cdef uint64_t first = context.begin, last = last_possible(context, key)
    cdef size_t number = first // BLOCK, size = last // BLOCK - number + 1, half
    while size > 1:
        half = size >> 1
        number += half if first_key(level, number + half) <= key else 0
        size -= half
    open_block(level, number, block)
    cdef unsigned place = max(first, number * BLOCK) - number * BLOCK
    size = min(last - number * BLOCK, BLOCK - 1) - place + 1
    while size > 1:
        half = size >> 1
        if key_at(block, place + half, key_bits_before(block, place + half)) <= key:
            place += half
        size -= half
    found[0] = number * BLOCK + place
    return key_at(block, place, key_bits_before(block, place)) == key


@cython.final
cdef class CompactScorer(NgramScorer):
    cdef Level[MAX_ORDER] levels

    def __init__(self, source, dict description):
        cdef Level* level
        super().__init__(source, description)
        for order, described in enumerate(description["levels"], 1):
            level = &self.levels[order - 1]
            level.ngrams, level.usual = described["ngrams"], described["usual"]
            self.views.require(level.ngrams >> 32 == 0)
            level.header_bytes = 4 + 16 * (order > 1) + 20 * (order < self.order)
            level.index = <const uint64_t*>self.views.data(
                f"{self.prefix}/{order}/index", 8 * ((level.ngrams + BLOCK - 1) // BLOCK)
            )
            level.blocks = self.views.data(f"{self.prefix}/{order}/blocks", MOST_BLOCK_BYTES)
            level.last_offset = self.views.size(f"{self.prefix}/{order}/blocks") - MOST_BLOCK_BYTES
            level.logprobs = self.codebook(order, described, "logprob")
            if order < self.order:
                level.backoffs = self.codebook(order, described, "backoff")

    cdef void expect(self, const void* state, uint32_t word) noexcept nogil:
        cdef const Context* contexts = <const Context*>state
        cdef const uint8_t* start
        cdef size_t i = 0
        prefetch(block_start(&self.levels[0], word // BLOCK))
        while i + 1 < self.order and is_inside(&self.levels[i + 1], &contexts[i]):
            start = block_start(&self.levels[i + 1], contexts[i].begin // BLOCK)
            prefetch(start)
            prefetch(start + 64)
            prefetch(start + 128)
            i += 1

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        cdef Context* contexts = <Context*>state
        cdef size_t length = self.order - 1, depth = 0
        cdef uint64_t found = word
        cdef uint32_t key = word
        cdef unsigned values
        cdef float logprob
        cdef Context searched
        cdef Block block
        CompactScorer.expect(self, state, word)
        open_block(&self.levels[0], word // BLOCK, &block)
        while True:
            values = key_bits_before(&block, block.count)
            logprob = logprob_at(&self.levels[depth], &block, values, found % BLOCK)
            matched[0] = depth + 1
            if depth == length:
                return logprob
            searched = contexts[depth]
            contexts[depth] = context_at(&self.levels[depth], &block, values, found % BLOCK)
            prefetch(self.levels[depth + 1].index + contexts[depth].begin // BLOCK)
            depth += 1
            if not find(&self.levels[depth], &searched, key, &block, &found):
                return leave(contexts, depth, length, logprob + searched.backoff)
            key = found - searched.begin

    cdef inline float entry(
        self, size_t depth, const Block* block, unsigned place, Context* context
    ) noexcept nogil:
        cdef unsigned values = key_bits_before(block, block.count)
        context[0] = Context(0, 0, 0)
        if depth + 1 < self.order:
            context[0] = context_at(&self.levels[depth], block, values, place)
        return logprob_at(&self.levels[depth], block, values, place)

    cdef float root(self, uint32_t symbol, Context* context) noexcept nogil:
        cdef Block block
        open_block(&self.levels[0], symbol // BLOCK, &block)
        return self.entry(0, &block, symbol % BLOCK, context)

    cdef bint child(
        self, size_t depth, const Context* parent, uint32_t key, float* logprob, Context* context
    ) noexcept nogil:
        cdef Block block
        cdef uint64_t found
        if not find(&self.levels[depth], parent, key, &block, &found):
            return False
        logprob[0] = self.entry(depth, &block, found % BLOCK, context)
        return True

    cdef size_t successors(
        self, size_t length, Context context, const Successors* shorter, Successors* out
    ) noexcept nogil:
        cdef size_t count = min(context.size, self.vocabulary_size), i
        cdef size_t limit = shorter.count if shorter else self.vocabulary_size
        if not is_inside(&self.levels[length], &context):
            return 0
        self.read(length, context.begin, count, out.words, out.logprobs, NULL, NULL)
        for i in range(count):
            if out.words[i] >= limit:
                return i
            if shorter:
                out.words[i] = shorter.words[out.words[i]]
        return count

    cdef void read(
        self,
        size_t depth,
        uint64_t first,
        size_t count,
        uint32_t* keys,
        float* logprobs,
        float* backoffs,
        uint32_t* sizes,
    ) noexcept nogil:
        cdef Level level = self.levels[depth]
        cdef Block block
        cdef Context context
        cdef size_t done = 0
        cdef unsigned start, place, bit, values
        while done < count:
            open_block(&level, (first + done) // BLOCK, &block)
            start = (first + done) % BLOCK
            bit, values = key_bits_before(&block, start), key_bits_before(&block, block.count)
            for place in range(start, min(BLOCK, start + count - done)):
                keys[done] = key_at(&block, place, bit)
                bit += block.widths[class_of(block.low, block.high, place)]
                logprobs[done] = logprob_at(&level, &block, values, place)
                if sizes:
                    context = context_at(&level, &block, values, place)
                    backoffs[done], sizes[done] = context.backoff, context.size
                done += 1

    def read_entries(
        self,
        size_t order,
        size_t first,
        uint32_t[::1] keys,
        float[::1] logprobs,
        float[::1] backoffs,
        uint32_t[::1] sizes,
    ):
        """Decode a range of one level's n-grams, for unpacking."""
        cdef size_t count = keys.shape[0]
        self.views.require(1 <= order <= self.order)
        self.views.require(first + count <= self.levels[order - 1].ngrams)
        cdef uint32_t* sizes_out = &sizes[0] if order < self.order else NULL
        with nogil:
            self.read(order - 1, first, count, &keys[0], &logprobs[0], &backoffs[0], sizes_out)
