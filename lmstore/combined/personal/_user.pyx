"""A user's counts beside a base model: whose word is whose, how the two blend, and learning.

The user's side is a Kneser-Ney model whose shortest context backs off to the base. Its share is
fitted for each kind of context, on every token just before that token is counted.
"""

cimport cython
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy, memset

from lmstore._memory cimport allocate
from lmstore.combined._overlay cimport linear, pthread_mutex_lock, pthread_mutex_unlock
from lmstore.combined.personal._counts cimport CEILING_BITS
from lmstore.text._words cimport Words
from lmstore.tokens._lexicon cimport BOS, DOCUMENT, MISSING, UNK

# By the length of the longest context that the user has written before, up to 3. Each has three
# shares, for a context that was counted once, a few times, and often.
cdef list FIRST_SHARES = [0.03] * 3 + [0.1] * 3 + [0.25] * 3 + [0.4] * 3
cdef double LEAST_SHARE = 0.005, MOST_SHARE = 0.95
# How much evidence a first share counts as, and how much of the evidence each token lets fade.
cdef double FIRST_CERTAINTY = 300, FADING = 1.0 / 4096
# Each word that is added by name gets this probability, until together they would pass the most.
cdef float ADDED_PROBABILITY = 2e-5, MOST_ADDED_PROBABILITY = 0.01


@cython.final
cdef class User:
    """Its methods that take no interpreter's lock need the mutex of `extras` held."""

    def __init__(self, Counts counts not None, MappedModel base):
        """With no `base`, it can count but not predict."""
        self.counts, self.base, self.extras, self.tokens_per_tick = counts, base, ExtraWords(), 1
        self.base_size = 0 if base is None else base.size
        self.base_users = <uint32_t*>calloc(self.base_size + 1, 4)
        self.shares = [[share, FIRST_CERTAINTY] for share in FIRST_SHARES]
        if not self.base_users or not self.place_new_words():
            raise MemoryError()

    def __dealloc__(self):
        free(self.words)
        free(self.base_users)
        free(self.extra_users)

    @property
    def shares(self):
        """Each kind of context's share, and the evidence for it."""
        return [[self.fitted[i].value, self.fitted[i].certainty] for i in range(SHARES)]

    @shares.setter
    def shares(self, list pairs):
        if len(pairs) != SHARES or not all([0 < share < 1 <= sure < 1e30 for share, sure in pairs]):
            raise ValueError("its shares are out of range")
        for i, (share, certainty) in enumerate(pairs):
            self.fitted[<size_t>i] = Share(share, certainty)

    cdef bint place_new_words(self) noexcept nogil:
        """Give the model's ids to the words that have been counted since the last call."""
        cdef size_t count = self.counts.words.table.size
        cdef c.lms_bytes spelling
        cdef uint32_t user, word
        if count > self.word_room:
            words = <Word*>realloc(self.words, self.counts.word_room * sizeof(Word))
            self.words = words if words else self.words
            users = <uint32_t*>realloc(self.extra_users, self.counts.word_room * 4)
            self.extra_users = users if users else self.extra_users
            if not words or not users:
                return False
            self.word_room = self.counts.word_room
        for user in range(self.word_count, count):
            spelling = c.lms_spelling(&self.counts.words.table, user)
            word = self.base.find(spelling.data, spelling.size) if self.base_size else MISSING
            if word != MISSING:
                self.words[user], self.base_users[word] = Word(word, word + 1, 0), user + 1
            else:
                word = self.extras.add(spelling)
                if word == MISSING:
                    return False
                self.extra_users[word] = user + 1
                self.words[user] = Word(self.base_size + word, BY_HASH, 0)
                self.words[user].token |= <uint32_t>c.lms_hash_bytes(spelling.data, spelling.size)
            self.word_count = user + 1
        return True

    cdef uint32_t user_of_token(self, uint32_t token) noexcept nogil:
        """A token is 0 for no word, or a base's id plus 1, or a hash."""
        cdef uint32_t number, user
        if not token & BY_HASH:
            return self.user_of(token - 1) if token - 1 < self.base_size else DOCUMENT
        for number in range(self.extras.words.table.size):
            user = self.extra_users[number] - 1
            if self.words[user].token == token:
                return user
        return DOCUMENT

    cdef const Context* context_of(self, const uint32_t* tokens) noexcept nogil:
        """The entries for a state's tokens, which are the newest first."""
        cdef size_t most = self.counts.order - 1, length, done
        cdef uint32_t[MOST_ORDER] users
        cdef Entry* entry
        if self.has_recent and memcmp(tokens, self.recent_tokens, 4 * most) == 0:
            return &self.recent
        for length in range(1, most + 1):
            users[length - 1] = self.user_of_token(tokens[length - 1])
            entry = &self.counts.unigrams[users[length - 1]] if users[length - 1] + 1 else NULL
            for done in range(1, length):
                entry = self.counts.successor(entry, done, users[length - 1 - done])
            self.recent.entries[length] = entry
        memcpy(self.recent_tokens, tokens, 4 * most)
        self.has_recent = True
        return &self.recent

    cdef void blend(self, const Context* context, Blend* blend) noexcept nogil:
        cdef float leftover = 1, share, rest
        cdef const Entry* entry
        cdef size_t length
        blend.share_place = 0
        for length in range(self.counts.order - 1, 0, -1):
            entry, blend.weights[length] = context.entries[length], 0
            if entry and entry.size:
                blend.weights[length] = leftover / entry.total
                leftover = blend.weights[length] * discount(length) * entry.size
                if not blend.share_place:
                    blend.share_place = 3 * min(length, 3) + (entry.total > 1) + (entry.total > 7)
        blend.weights[0] = 0
        if self.counts.total:
            blend.weights[0] = leftover / self.counts.total
            leftover = blend.weights[0] * discount(0) * self.counts.distinct
        share, blend.leftover = self.fitted[blend.share_place].value, leftover
        blend.added = min(ADDED_PROBABILITY, MOST_ADDED_PROBABILITY / max(self.counts.added, 1))
        rest = 1 - blend.added * self.counts.added
        blend.base = rest * (1 - share * (1 - leftover))
        for length in range(self.counts.order):
            blend.weights[length] *= rest * share

    cdef float own_part(
        self, const Context* context, const Blend* blend, uint32_t user, Context* following
    ) noexcept nogil:
        """What the user's counts add to a word's probability. `following` gets the next context,
        and may be `context`."""
        cdef float part = 0
        cdef Entry* entry
        cdef size_t length
        if user == DOCUMENT:
            memset(following, 0, sizeof(Context))
            return 0
        for length in range(self.counts.order - 1, 0, -1):
            entry = self.counts.successor(context.entries[length], length, user)
            following.entries[length + 1] = entry
            if entry:
                part += blend.weights[length] * (entry.count - discount(length))
        entry = following.entries[1] = &self.counts.unigrams[user]
        if entry.count:
            part += blend.weights[0] * (entry.count - discount(0))
        return part + blend.added if entry.word == ADDED else part

    cdef void fit(self, const Context* context, uint32_t user, float under_base) noexcept nogil:
        """One step of Newton's method on the likelihood of the tokens, with old ones fading."""
        cdef Blend blend
        cdef Context unused
        self.blend(context, &blend)
        cdef Share* share = &self.fitted[blend.share_place]
        cdef double rest = 1 - blend.added * self.counts.added
        cdef double own = self.own_part(context, &blend, user, &unused)
        cdef double total = blend.base * under_base + own
        if not total > 1e-30:
            return
        if self.counts.unigrams[user].word == ADDED:
            own -= blend.added
        cdef double slope = (own / share.value - rest * (1 - blend.leftover) * under_base) / total
        share.certainty += slope * slope - FADING * (share.certainty - FIRST_CERTAINTY)
        share.value = min(max(share.value + slope / share.certainty, LEAST_SHARE), MOST_SHARE)

    cdef void count_all(
        self, const uint32_t* ids, size_t count, const uint32_t* own, const float* under_base
    ) noexcept nogil:
        cdef Context context
        cdef bint is_in_base
        cdef uint32_t user
        cdef size_t i
        memset(&context, 0, sizeof(context))
        for i in range(count):
            if ids[i] == DOCUMENT:
                continue
            user = own[ids[i]]
            if user != BOS:
                # As in `merge`, a word that neither side knows says nothing about their shares.
                if under_base and user != UNK:
                    is_in_base = self.words[user].model_id < self.base_size
                    self.fit(&context, user, linear(under_base[i]) if is_in_base else 0)
                self.tokens += 1
                self.counts.clock += self.tokens % self.tokens_per_tick == 0
            self.counts.count(&context, user)

    cdef bint add_all(self, const c.WordTable* table, uint32_t* own) noexcept nogil:
        """Put the user's id for each of the table's words into `own`."""
        cdef uint32_t word
        self.has_recent = False
        for word in range(table.size):
            own[word] = self.counts.add_word(c.lms_spelling(table, word))
        self.counts.is_out_of_memory |= not self.place_new_words()
        return not self.counts.is_out_of_memory

    def learn(self, Words words not None, const uint32_t[::1] ids, bint fits):
        """Count whole sentences, given as a tokenizer's ids among `words`. Fit too, if asked."""
        cdef size_t count = ids.shape[0], i
        if not count:
            return
        for i in range(count):
            if ids[i] >= words.table.size and ids[i] != DOCUMENT:
                raise ValueError("a token is not among its words")
        under_base = _scores(self.base, words, ids) if fits and self.base is not None else None
        cdef const float* scores = NULL if under_base is None else <float*><char*>under_base
        cdef uint32_t* own = <uint32_t*>allocate(4 * <size_t>words.table.size)
        with nogil:
            pthread_mutex_lock(&self.extras.mutex)
            if self.add_all(&words.table, own):
                self.count_all(&ids[0], count, own, scores)
            pthread_mutex_unlock(&self.extras.mutex)
        free(own)
        self.counts.check()

    def add_words(self, Words words not None):
        """Mark these words, less the special ones, as added by name."""
        cdef uint32_t* own = <uint32_t*>allocate(4 * <size_t>words.table.size)
        cdef uint32_t word
        with nogil:
            pthread_mutex_lock(&self.extras.mutex)
            for word in range(3, words.table.size if self.add_all(&words.table, own) else 0):
                self.counts.added += self.counts.unigrams[own[word]].word != ADDED
                self.counts.unigrams[own[word]].word = ADDED
                self.counts.ceilings[own[word] >> CEILING_BITS] = 65535
            pthread_mutex_unlock(&self.extras.mutex)
        free(own)
        self.counts.check()


cdef bytearray _scores(MappedModel base, Words words, const uint32_t[::1] ids):
    """The base's log10 probability of each token, as the bytes of a float32 array."""
    cdef const c.lms_scorer* scorer = base.model.scorer
    cdef size_t count = ids.shape[0], i
    cdef c.lms_bytes spelling
    logprobs, matched, state = bytearray(4 * count), bytearray(count), bytearray(scorer.state_size)
    found, translated = bytearray(4 * words.table.size), bytearray(4 * count)
    cdef uint32_t* base_ids = <uint32_t*><char*>found
    cdef uint32_t* run = <uint32_t*><char*>translated
    cdef char* state_data = state
    cdef float* logprobs_out = <float*><char*>logprobs
    cdef uint8_t* matched_out = matched
    with nogil:
        for i in range(words.table.size):
            spelling = c.lms_spelling(&words.table, i)
            base_ids[i] = c.lms_known(scorer, base.find(spelling.data, spelling.size))
        for i in range(count):
            run[i] = DOCUMENT if ids[i] == DOCUMENT else base_ids[ids[i]]
        scorer.methods.start_document(scorer, state_data)
        scorer.methods.run(scorer, state_data, run, count, logprobs_out, matched_out)
        scorer.states.release(state_data)
    return logprobs
