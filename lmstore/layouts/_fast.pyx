"""Queries on the fast layout: a forward trie with a small hash table for each context."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from lmstore._bits cimport load32, load64, low_mask, prefetch
from lmstore.layouts._ngram cimport MAX_ORDER, Context, NgramScorer, Successors, leave
from lmstore.layouts._scorer cimport Codebook, decode
from lmstore.layouts._slots cimport home_of, table_size
from lmstore.text._lexicon cimport BOS, DOCUMENT

cdef enum:
    WAVE = 256
    AHEAD = 16


cdef struct Field:
    size_t byte
    unsigned shift
    uint64_t mask


cdef struct Level:
    const uint8_t* records
    size_t stride
    uint64_t slots
    uint32_t word_mask
    Field begin, size, logprob, backoff
    Codebook logprobs, backoffs


cdef inline uint64_t read(const uint8_t* record, const Field* field) noexcept nogil:
    return (load64(record + field.byte) >> field.shift) & field.mask


cdef inline float logprob_of(const Level* level, const uint8_t* record) noexcept nogil:
    return decode(&level.logprobs, read(record, &level.logprob))


cdef inline Context context_of(const Level* level, const uint8_t* record) noexcept nogil:
    return Context(
        <uint32_t>read(record, &level.begin),
        table_size(read(record, &level.size)),
        decode(&level.backoffs, read(record, &level.backoff)),
    )


cdef inline bint is_inside(const Level* level, const Context* context) noexcept nogil:
    return <uint64_t>context.begin + context.size <= level.slots


cdef inline void fetch(const Level* level, const Context* context, uint32_t word) noexcept nogil:
    cdef const uint8_t* record = (
        level.records + (<uint64_t>context.begin + home_of(word, context.size)) * level.stride
    )
    prefetch(record)
    prefetch(record + min(context.size * level.stride, <size_t>64))


cdef inline const uint8_t* find(
    const Level* level, const Context* context, uint32_t word
) noexcept nogil:
    """Words went in by rising id, so the search ends at the first larger id or empty slot."""
    if not is_inside(level, context):
        return NULL
    cdef const uint8_t* table = level.records + context.begin * level.stride
    cdef uint32_t slot = home_of(word, context.size), held, _step
    for _step in range(context.size):
        held = load32(table + slot * level.stride) & level.word_mask
        if held >= word:
            return table + slot * level.stride if held == word else NULL
        slot = slot + 1 if slot + 1 < context.size else 0
    return NULL


@cython.final
cdef class FastScorer(NgramScorer):
    cdef Level[MAX_ORDER] levels

    def __init__(self, source, dict description):
        cdef Level* level
        cdef unsigned bit, width, i
        super().__init__(source, description)
        self.has_slots = True
        for order, described in enumerate(description["levels"], 1):
            level = &self.levels[order - 1]
            bit = described["word_bits"]
            self.views.require(bit <= 32 and described["size_bits"] <= 8)
            level.word_mask = <uint32_t>low_mask(bit)
            for i, name in enumerate(["begin", "size", "logprob", "backoff"]):
                width = described[f"{name}_bits"]
                self.views.require(width <= 32)
                (&level.begin)[i] = Field(bit >> 3, bit & 7, low_mask(width))
                bit += width
            level.stride, level.slots = (bit + 7) // 8, described["slots"]
            self.views.require(level.slots >> 32 == 0)
            level.records = self.views.data(
                f"{self.prefix}/{order}/records", level.slots * level.stride + 8
            )
            level.logprobs = self.codebook(order, described, "logprob")
            if order < self.order:
                level.backoffs = self.codebook(order, described, "backoff")
        self.views.require(self.levels[0].slots == self.vocabulary_size)

    cdef inline const uint8_t* unigram(self, uint32_t word) noexcept nogil:
        return self.levels[0].records + word * self.levels[0].stride

    cdef void expect(self, const void* state, uint32_t word) noexcept nogil:
        cdef const Context* contexts = <const Context*>state
        cdef size_t i = 0
        prefetch(self.unigram(word))
        while i + 1 < self.order and contexts[i].size:
            fetch(&self.levels[i + 1], &contexts[i], word)
            i += 1

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        cdef Context* contexts = <Context*>state
        cdef size_t length = self.order - 1, depth = 0
        cdef const uint8_t* record = self.unigram(word)
        cdef const uint8_t* longer
        cdef Context searched
        # No order's address depends on another's result, so all the cache misses overlap.
        FastScorer.expect(self, state, word)
        while depth < length:
            searched = contexts[depth]
            contexts[depth] = context_of(&self.levels[depth], record)
            prefetch(
                self.levels[depth + 1].records
                + contexts[depth].begin * self.levels[depth + 1].stride
            )
            longer = find(&self.levels[depth + 1], &searched, word)
            if not longer:
                matched[0] = depth + 1
                return leave(
                    contexts,
                    depth + 1,
                    length,
                    logprob_of(&self.levels[depth], record) + searched.backoff,
                )
            record = longer
            depth += 1
        matched[0] = depth + 1
        return logprob_of(&self.levels[depth], record)

    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil:
        cdef size_t start = 0, size
        while start < count:
            size = min(count - start, <size_t>WAVE)
            self.wave(<Context*>state, words + start, size, logprobs + start, matched + start)
            start += size

    cdef inline void wave(
        self, Context* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil:
        """Score many positions one order at a time, so that their cache misses overlap."""
        # before[i] is the context of the present length that position i is predicted from.
        cdef Context[2][WAVE + 1] buffers
        cdef Context* before = buffers[0]
        cdef Context* after = buffers[1]
        cdef uint32_t[WAVE] searches
        cdef size_t i, length, search, waiting
        cdef const Level* level = &self.levels[0]
        cdef const uint8_t* record
        for i in range(count):
            prefetch(self.unigram(words[i] if words[i] != DOCUMENT else 0))
        for i in range(count):
            if words[i] == DOCUMENT:
                logprobs[i], matched[i], before[i + 1] = 0, 0, Context(0, 0, 0)
                continue
            record = self.unigram(words[i])
            logprobs[i], matched[i] = logprob_of(level, record), words[i] != BOS
            before[i + 1] = context_of(level, record)
        for length in range(1, self.order):
            level = &self.levels[length]
            before[0] = state[length - 1]
            state[length - 1] = before[count]
            waiting = 0
            for i in range(count):
                logprobs[i] += before[i].backoff
                searches[waiting] = i
                waiting += (matched[i] == length) & (before[i].size != 0)
            for search in range(min(waiting, <size_t>AHEAD)):
                fetch(level, &before[searches[search]], words[searches[search]])
            memset(after, 0, (count + 1) * sizeof(Context))
            for search in range(waiting):
                if search + AHEAD < waiting:
                    i = searches[search + AHEAD]
                    fetch(level, &before[i], words[i])
                i = searches[search]
                record = find(level, &before[i], words[i])
                if record:
                    logprobs[i], matched[i] = logprob_of(level, record), length + 1
                    after[i + 1] = context_of(level, record)
            before, after = after, before
        for i in range(count):
            logprobs[i] = logprobs[i] if matched[i] else 0

    cdef float root(self, uint32_t symbol, Context* context) noexcept nogil:
        context[0] = context_of(&self.levels[0], self.unigram(symbol))
        return logprob_of(&self.levels[0], self.unigram(symbol))

    cdef void expect_root(self, uint32_t symbol) noexcept nogil:
        prefetch(self.unigram(symbol))

    cdef void expect_child(self, size_t depth, const Context* parent, uint32_t key) noexcept nogil:
        fetch(&self.levels[depth], parent, key)

    cdef bint child(
        self, size_t depth, const Context* parent, uint32_t key, float* logprob, Context* context
    ) noexcept nogil:
        cdef const Level* level = &self.levels[depth]
        cdef const uint8_t* record = find(level, parent, key)
        if record:
            logprob[0], context[0] = logprob_of(level, record), context_of(level, record)
        return record != NULL

    cdef size_t successors(
        self, size_t length, Context context, const Successors* shorter, Successors* out
    ) noexcept nogil:
        cdef Level level = self.levels[length]
        cdef const uint8_t* record = level.records + context.begin * level.stride
        cdef uint32_t* words = out.words
        cdef float* logprobs = out.logprobs
        cdef uint32_t limit = self.vocabulary_size, word, _slot
        cdef size_t count = 0
        if not is_inside(&level, &context):
            return 0
        for _slot in range(context.size):
            word = load32(record) & level.word_mask
            words[count], logprobs[count] = word, logprob_of(&level, record)
            count += (word < limit) & (count < limit)
            record += level.stride
        return count

    def read_entries(
        self,
        size_t order,
        size_t first,
        uint32_t[::1] words,
        float[::1] logprobs,
        float[::1] backoffs,
        uint32_t[::1] sizes,
    ):
        """Decode a range of one level's slots, for unpacking."""
        cdef const Level* level = &self.levels[order - 1]
        cdef const uint8_t* record
        cdef Context context
        cdef size_t i, count = words.shape[0]
        self.views.require(1 <= order <= self.order and first + count <= level.slots)
        with nogil:
            for i in range(count):
                record = level.records + (first + i) * level.stride
                words[i] = load32(record) & level.word_mask if order > 1 else first + i
                logprobs[i], context = logprob_of(level, record), context_of(level, record)
                backoffs[i], sizes[i] = context.backoff, context.size
