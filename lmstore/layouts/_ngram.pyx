"""What both layouts of a back-off model share: whole distributions and their best words."""

from libc.math cimport INFINITY
from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from lmstore._memory cimport allocate
from lmstore.layouts._scorer cimport Candidates, Ranking, offer
from lmstore.text._lexicon cimport BOS

cdef enum:
    CEILING_STEP = 64
    FILL_STEP = 2048
    # One lookup costs about as much as scanning this many successors.
    LOOKUP_COST = 24


cdef inline float backed_off(
    float logprob, const Context* contexts, size_t first, size_t end
) noexcept nogil:
    """Weights are added shortest first everywhere, so that every path rounds alike."""
    cdef size_t i
    for i in range(first, end):
        logprob += contexts[i].backoff
    return logprob


cdef inline size_t live_length(const Context* contexts, size_t length) noexcept nogil:
    while length and not contexts[length - 1].size and contexts[length - 1].backoff == 0:
        length -= 1
    return length


cdef inline bint is_set(const uint8_t* marks, uint32_t word) noexcept nogil:
    return marks[word >> 3] >> (word & 7) & 1


cdef class NgramScorer(Scorer):
    def __init__(self, source, dict description):
        self.views, self.prefix = Views(source), description["arrays"]
        self.order = len(description["levels"])
        self.views.require(1 <= self.order <= MAX_ORDER)
        self.vocabulary_size = description["levels"][0]["ngrams"]
        self.views.require(self.vocabulary_size >= 3)
        self.state_size = (self.order - 1) * sizeof(Context)

    def __dealloc__(self):
        free(self.unigrams)

    cdef Codebook codebook(self, int order, dict level, str value) except *:
        return self.views.codebook(f"{self.prefix}/{order}/{value}s", level[f"{value}_bits"])

    cdef float root(self, uint32_t symbol, Context* context) noexcept nogil:
        """With `child`, the walk of a trie whose keys are symbols: a node's value and context."""
        return 0

    cdef void expect_root(self, uint32_t symbol) noexcept nogil:
        """A hint that `root` will be called."""

    cdef void expect_child(self, size_t depth, const Context* parent, uint32_t key) noexcept nogil:
        """A hint that `child` will be called."""

    cdef bint child(
        self, size_t depth, const Context* parent, uint32_t key, float* logprob, Context* context
    ) noexcept nogil:
        return False

    cdef size_t successors(
        self, size_t length, Context context, const Successors* shorter, Successors* out
    ) noexcept nogil:
        """Write at most min(context.size, vocabulary_size) valid words, and say how many."""
        return 0

    cdef void start_sentence(self, void* state) noexcept nogil:
        cdef uint8_t matched
        memset(state, 0, self.state_size)
        self.advance(state, BOS, &matched)

    cdef float peek(self, const void* state, uint32_t word) noexcept nogil:
        cdef Context[MAX_ORDER] copy
        cdef uint8_t matched
        memcpy(copy, state, self.state_size)
        return self.advance(copy, word, &matched)

    cdef int prepare(self) except -1:
        """Decode the unigrams, and note the best of them from each step onwards."""
        cdef Context unused
        cdef size_t word, size = self.vocabulary_size
        cdef float best = -INFINITY
        if self.unigrams:
            return 0
        self.unigrams = <float*>allocate(4 * (size + size // CEILING_STEP + 1))
        self.ceilings = self.unigrams + size
        for word in reversed(range(size)):
            self.unigrams[word] = self.root(word, &unused)
            best = max(best, self.unigrams[word])
            self.ceilings[word // CEILING_STEP] = best
        return 0

    cdef void* list_successors(self, const Context* contexts, Successors* lists) except NULL nogil:
        """Fill in a list for each context. Returns their memory, for the caller to free,
        which starts with a spare bit for each word."""
        cdef size_t marks = self.vocabulary_size // 32 + 1, room = 0, i, size
        for i in range(self.order - 1):
            room += min(contexts[i].size, self.vocabulary_size) + 1
        cdef uint32_t* memory = <uint32_t*>allocate(4 * marks + 8 * room)
        room = marks
        for i in range(self.order - 1):
            size = min(contexts[i].size, self.vocabulary_size) + 1
            lists[i] = Successors(memory + room, <float*>memory + room + size, 0)
            lists[i].count = self.successors(
                i + 1, contexts[i], &lists[i - 1] if i else NULL, &lists[i]
            )
            room += 2 * size
        return memory

    cdef int fill(self, const void* state, float* logprobs) except -1 nogil:
        cdef const Context* contexts = <const Context*>state
        cdef Successors[MAX_ORDER] lists
        cdef void* memory = self.list_successors(contexts, lists)
        cdef size_t length = live_length(contexts, self.order - 1), start = 0, end, i, level
        cdef float backoff
        while start < self.vocabulary_size:
            end = min(start + FILL_STEP, <size_t>self.vocabulary_size)
            memcpy(logprobs + start, self.unigrams + start, 4 * (end - start))
            for level in range(length):
                backoff = contexts[level].backoff
                for i in range(start, end):
                    logprobs[i] += backoff
            start = end
        for level in range(length):
            for i in range(lists[level].count):
                logprobs[lists[level].words[i]] = backed_off(
                    lists[level].logprobs[i], contexts, level + 1, length
                )
        free(memory)
        return 0

    cdef int rank(self, const void* state, Candidates candidates, Ranking* ranking) except -1 nogil:
        cdef const Context* contexts = <const Context*>state
        cdef size_t length = live_length(contexts, self.order - 1), i, level
        cdef size_t mark_bytes = self.vocabulary_size // 8 + 1
        cdef uint32_t word, end = self.vocabulary_size
        cdef float logprob
        cdef Successors listed
        cdef Successors[MAX_ORDER] lists
        if length and 0 < candidates.count * LOOKUP_COST < contexts[0].size:
            for i in range(candidates.count):
                offer(ranking, candidates.words[i], self.peek(state, candidates.words[i]))
            return 0

        # A word is done if it is no candidate, or if a longer context has scored it.
        cdef void* memory = self.list_successors(contexts, lists)
        cdef uint8_t* done = <uint8_t*>memory
        memset(done, 255 if candidates.words else 0, mark_bytes)
        for i in range(candidates.count):
            done[candidates.words[i] >> 3] &= ~(1 << (candidates.words[i] & 7))
        for level in reversed(range(length)):
            listed = lists[level]
            for i in range(listed.count):
                logprob = backed_off(listed.logprobs[i], contexts, level + 1, length)
                if logprob >= ranking.bar and not is_set(done, listed.words[i]):
                    offer(ranking, listed.words[i], logprob)
            # The longest list is the last, and only the likeliest unigrams still need its marks.
            end = self.vocabulary_size if level else self.unigrams_above(contexts, length, ranking)
            for i in range(listed.count):
                if listed.words[i] < end:
                    done[listed.words[i] >> 3] |= 1 << (listed.words[i] & 7)
        word = 0
        while word < end:
            if word % CEILING_STEP == 0 and ranking.bar > backed_off(
                self.ceilings[word // CEILING_STEP], contexts, 0, length
            ):
                break
            if done[word >> 3] == 255:
                word |= 7
            elif not is_set(done, word):
                offer(ranking, word, backed_off(self.unigrams[word], contexts, 0, length))
            word += 1
        free(memory)
        return 0

    cdef uint32_t unigrams_above(
        self, const Context* contexts, size_t length, const Ranking* ranking
    ) noexcept nogil:
        """No word from this id on can enter the ranking by backing off all the way."""
        cdef uint32_t word = 0
        while word < self.vocabulary_size and ranking.bar <= backed_off(
            self.ceilings[word // CEILING_STEP], contexts, 0, length
        ):
            word += CEILING_STEP
        return min(word, self.vocabulary_size)
