"""The scorer of a personal model. A state is the base's, and then tokens for the last few words.

Tokens stand for spellings, and not for places among the counts, so a state outlives any learning.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from lmstore cimport runtime as c
from lmstore.combined._overlay cimport (
    Overlay,
    adopt_part,
    aligned,
    empty_ranking,
    linear,
    logarithm,
    pthread_mutex_lock,
    pthread_mutex_unlock,
    starts_with,
)
from lmstore.combined.personal._counts cimport ADDED, CEILING_BITS, Context, Entry
from lmstore.combined.personal._user cimport Blend, User, discount
from lmstore.tokens._lexicon cimport BOS, DOCUMENT, UNK

cdef enum:
    # Looking a word up costs about as much as passing over this many entries.
    LOOKUP_COST = 12


cdef struct Search:
    # One ranking. `ceiling` is the most that the base adds to a word which it has not offered.
    const void* state
    const Context* context
    Blend blend
    c.lms_ranking* ranking
    c.lms_bytes prefix
    float ceiling


cdef inline float blended(const Blend* blend, float logprob, float own) noexcept nogil:
    if blend.base == 1 and own == 0:
        return logprob
    return logarithm(blend.base * linear(logprob) + own)


cdef inline float needed(const Search* search) noexcept nogil:
    """What the user's counts must add to a word, for it to have a chance."""
    return linear(search.ranking.bar) * <float>0.9999 - search.ceiling


@cython.final
cdef class PersonalScorer(Overlay):
    cdef User user
    cdef const c.lms_scorer* base
    cdef size_t tokens_at, token_count

    def __init__(self, User user not None):
        self.user, self.base = user, user.base.model.scorer
        Overlay.__init__(self, user.base, user.extras, self.base.states.remembers)
        self.tokens_at, self.token_count = aligned(self.base.state_size), user.counts.order - 1
        self.table.state_size = self.tokens_at + 4 * self.token_count
        self.table.order = max(self.base.order, user.counts.order)
        self.table.last_history = self.base.last_history

    cdef int prepare(self) except -1:
        return self.first.prepare()

    cdef c.lms_status adopt(self, void* state) noexcept nogil:
        return adopt_part(self.base, state)

    cdef inline uint32_t* tokens(self, const void* state) noexcept nogil:
        return <uint32_t*>(<char*>state + self.tokens_at)

    cdef inline uint32_t base_id(self, uint32_t word) noexcept nogil:
        return word if word < self.first_size else UNK

    cdef inline void lock(self) noexcept nogil:
        pthread_mutex_lock(&self.extras.mutex)

    cdef inline void unlock(self) noexcept nogil:
        pthread_mutex_unlock(&self.extras.mutex)

    cdef inline void restart(self, void* state, bint is_sentence) noexcept nogil:
        memset(self.tokens(state), 0, 4 * self.token_count)
        self.tokens(state)[0] = BOS + 1 if is_sentence else 0

    cdef void start_document(self, void* state) noexcept nogil:
        self.base.methods.start_document(self.base, state)
        self.restart(state, False)

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.base.methods.start_sentence(self.base, state)
        self.restart(state, True)

    cdef void expect(self, const void* state, uint32_t word) noexcept nogil:
        self.base.methods.expect(self.base, state, self.base_id(word))

    cdef float step(
        self, void* state, uint32_t word, Blend* blend, uint8_t* matched
    ) noexcept nogil:
        """Move the user's side of a state past a word, and return its part of the probability."""
        cdef uint32_t* tokens = self.tokens(state)
        cdef uint32_t user = self.user.user_of(word)
        cdef Context* context = <Context*>self.user.context_of(tokens)
        cdef size_t length
        self.user.blend(context, blend)
        cdef float own = self.user.own_part(context, blend, user, context)
        for length in range(self.token_count - 1, 0, -1):
            tokens[length] = tokens[length - 1]
        tokens[0] = word + 1 if word < self.first_size else self.user.words[user].token
        memcpy(self.user.recent_tokens, tokens, 4 * self.token_count)
        matched[0] = 1
        for length in range(2, self.token_count + 2):
            matched[0] = length if context.entries[length] else matched[0]
        return own

    cdef inline float with_base(
        self, const Blend* blend, uint32_t word, float logprob, float own
    ) noexcept nogil:
        return blended(blend, logprob, own) if word < self.first_size else logarithm(own)

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        cdef Blend blend
        cdef uint8_t base_matched
        # The base's cache misses pass while the user's side works.
        self.expect(state, word)
        self.lock()
        cdef float own = self.step(state, word, &blend, matched)
        self.unlock()
        cdef float logprob = self.base.methods.advance(
            self.base, state, self.base_id(word), &base_matched
        )
        if word < self.first_size:
            matched[0] = max(matched[0], base_matched)
        return self.with_base(&blend, word, logprob, own)

    cdef float peek(self, const void* state, uint32_t word) noexcept nogil:
        cdef Blend blend
        cdef Context unused
        self.lock()
        cdef const Context* context = self.user.context_of(self.tokens(state))
        self.user.blend(context, &blend)
        cdef float own = self.user.own_part(context, &blend, self.user.user_of(word), &unused)
        self.unlock()
        cdef float logprob = self.base.methods.peek(self.base, state, self.base_id(word))
        return self.with_base(&blend, word, logprob, own)

    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil:
        cdef Blend blend
        cdef uint32_t word
        cdef uint8_t own_matched
        cdef float own
        cdef size_t i
        # To the base, the user's own words are outside the vocabulary, and so are <unk>.
        self.base.methods.run(self.base, state, words, count, logprobs, matched)
        self.lock()
        for i in range(count):
            if words[i] == DOCUMENT or words[i] == BOS:
                self.restart(state, words[i] == BOS)
                continue
            word = c.lms_known(&self.table, words[i])
            own = self.step(state, word, &blend, &own_matched)
            logprobs[i] = self.with_base(&blend, word, logprobs[i], own)
            matched[i] = max(own_matched, matched[i] if word < self.first_size else 1)
        self.unlock()

    cdef c.lms_status fill(self, const void* state, float* logprobs) noexcept nogil:
        cdef c.lms_status status = self.base.methods.fill(self.base, state, logprobs)
        cdef Blend blend
        cdef Context unused
        cdef uint32_t word
        cdef float own
        self.lock()
        cdef const Context* context = self.user.context_of(self.tokens(state))
        self.user.blend(context, &blend)
        for word in range(self.table.vocabulary_size if status == c.LMS_OK else 0):
            own = self.user.own_part(context, &blend, self.user.user_of(word), &unused)
            logprobs[word] = self.with_base(&blend, word, logprobs[word], own)
        self.unlock()
        logprobs[BOS] = logarithm(0)
        return status

    cdef c.lms_status rank(
        self, const void* state, c.lms_candidates candidates, c.lms_ranking* ranking
    ) noexcept nogil:
        """Score the base's best words. Another needs enough from the user's counts to pass."""
        cdef c.lms_candidates of_base = candidates
        while of_base.count and of_base.words[of_base.count - 1] >= self.first_size:
            of_base.count -= 1
        cdef c.lms_ranking best = empty_ranking(2 * ranking.capacity + 2)
        cdef c.lms_status status = c.LMS_OK if best.heap else c.LMS_ERROR_MEMORY
        cdef Search search
        cdef size_t i
        if status == c.LMS_OK and (of_base.count or not candidates.words):
            status = self.base.methods.rank(self.base, state, of_base, &best)
        if status == c.LMS_OK:
            self.lock()
            search.state, search.ranking, search.prefix = state, ranking, candidates.prefix
            search.context = self.user.context_of(self.tokens(state))
            self.user.blend(search.context, &search.blend)
            search.ceiling = search.blend.base * linear(best.bar)
            self.start_visit()
            for i in range(best.size):
                self.offer_base_word(&search, best.heap[i])
            if candidates.words and LOOKUP_COST * candidates.count < self.entries_to_pass(&search):
                for i in range(candidates.count):
                    self.consider(&search, self.user.user_of(candidates.words[i]))
            else:
                self.pass_over_counts(&search)
            self.unlock()
        free(best.heap)
        return status

    cdef void start_visit(self) noexcept nogil:
        cdef size_t user
        self.user.visit += 1
        if not self.user.visit:
            for user in range(self.user.word_count):
                self.user.words[user].visit = 0
            self.user.visit = 1

    cdef inline void offer_base_word(self, Search* search, c.lms_ranked ranked) noexcept nogil:
        cdef Context unused
        cdef uint32_t user = self.user.user_of(ranked.word)
        cdef float own = self.user.own_part(search.context, &search.blend, user, &unused)
        if user != DOCUMENT:
            self.user.words[user].visit = self.user.visit
        c.lms_offer(search.ranking, ranked.word, blended(&search.blend, ranked.logprob, own))

    cdef void consider(self, Search* search, uint32_t user) noexcept nogil:
        """Offer one of the user's words, unless it has been offered or has no chance."""
        cdef Context unused
        cdef float logprob = 0
        if user == DOCUMENT or self.user.words[user].visit == self.user.visit:
            return
        self.user.words[user].visit = self.user.visit
        cdef uint32_t word = self.user.words[user].model_id
        cdef float own = self.user.own_part(search.context, &search.blend, user, &unused)
        if word >= self.table.vocabulary_size or own < needed(search):
            return
        if word < self.first_size:
            logprob = self.base.methods.peek(self.base, search.state, word)
        c.lms_offer(search.ranking, word, self.with_base(&search.blend, word, logprob, own))

    cdef inline size_t entries_to_pass(self, const Search* search) noexcept nogil:
        cdef const Entry* last_word = search.context.entries[1]
        return self.user.word_count // 4 + (last_word.size if last_word else 0)

    cdef inline float least_part(self, const Search* search) noexcept nogil:
        """A word that has what is needed gets at least this from one length of context."""
        cdef size_t sources = 1, length
        for length in range(1, self.token_count + 1):
            sources += search.blend.weights[length] > 0
        return needed(search) / sources

    cdef inline bint has_prefix(self, const Search* search, uint32_t user) noexcept nogil:
        return starts_with(c.lms_spelling(&self.user.counts.words.table, user), search.prefix)

    cdef void pass_over_counts(self, Search* search) noexcept nogil:
        """From the longest context down, so that the bar rises early."""
        cdef float least = self.least_part(search), weight
        cdef const Entry* parent
        cdef const Entry* entry
        cdef const uint8_t* listed
        cdef size_t length, stride, i
        for length in range(self.token_count, 0, -1):
            parent, weight = search.context.entries[length], search.blend.weights[length]
            if not parent or not parent.size:
                continue
            listed = self.user.counts.successors(parent, length)
            stride = self.user.counts.stride(length + 1)
            for i in range(parent.size):
                entry = <const Entry*>(listed + i * stride)
                if weight * (entry.count - discount(length)) >= least:
                    if self.has_prefix(search, entry.word):
                        self.consider(search, entry.word)
                        least = self.least_part(search)
        self.pass_over_unigrams(search, least)

    cdef void pass_over_unigrams(self, Search* search, float least) noexcept nogil:
        cdef float weight = search.blend.weights[0], added = search.blend.added
        cdef const Entry* unigrams = self.user.counts.unigrams
        cdef size_t count = self.user.word_count, block, user
        cdef uint32_t ceiling
        for block in range((count - 1 >> CEILING_BITS) + 1):
            # The highest ceiling also stands for an added word.
            ceiling = self.user.counts.ceilings[block]
            if weight * ceiling < least and ceiling != 65535:
                continue
            for user in range(block << CEILING_BITS, min(block + 1 << CEILING_BITS, count)):
                if weight * unigrams[user].count + added * (unigrams[user].word == ADDED) >= least:
                    if self.has_prefix(search, user):
                        self.consider(search, user)
                        least = self.least_part(search)
