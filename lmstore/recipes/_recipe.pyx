"""Serve a recipe's tree of components as one scorer.

A state has three parts: the document's words, if a component is adaptive; the sentence's last few
words; and the components' own states, one after another.
"""

cimport cython
from libc.math cimport log2, log2f
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from lmstore cimport runtime as c
from lmstore.binding._history cimport (
    CHUNK_WORDS,
    MAX_WINDOW,
    History,
    forget,
    history_states,
    recall,
    remember,
)
from lmstore.binding._mapped cimport Scorer
from lmstore.recipes._component cimport MAX_REACH, MAX_STATE_WORDS, Component, Past, Verdict
from lmstore.tokens._lexicon cimport BOS, DOCUMENT, MISSING

from lmstore.recipes._component import open_component
from lmstore.errors import OptionError

cdef float NEVER = -99
# log2 is several times faster than log10.
cdef double LOG10_2 = 0.30102999566398120
cdef c.lms_state_methods HISTORY_STATES = history_states()


cdef struct Window:
    Past past
    uint32_t[MAX_WINDOW + CHUNK_WORDS] words


@cython.final
cdef class RecipeScorer(Scorer):
    cdef readonly Component root
    cdef size_t recent_at, parts_at
    cdef uint32_t vocabulary_size

    def __init__(self, source, dict description, uint32_t vocabulary_size):
        self.root = open_component(source, description, vocabulary_size)
        self.root.views.require(self.root.reach <= MAX_REACH and self.root.window <= MAX_WINDOW)
        if self.root.state_size > 8 * MAX_STATE_WORDS:
            raise OptionError(
                f"the recipe's n-grams need over {8 * MAX_STATE_WORDS} bytes of state"
            )
        self.vocabulary_size, self.window = vocabulary_size, self.root.window
        self.recent_at = sizeof(History) if self.window else 0
        self.parts_at = self.recent_at + 4 * self.root.reach
        self.table.order, self.table.vocabulary_size = self.root.order, vocabulary_size
        self.table.state_size = self.parts_at + self.root.state_size
        self.table.states = c.lms_plain_states()
        if self.window:
            self.table.states = &HISTORY_STATES
        self.table.owner = <void*>self
        self.table.methods = c.lms_scorer_methods(
            start_document=start_document,
            start_sentence=start_sentence,
            advance=advance,
            peek=peek,
            expect=c.lms_expect_nothing,
            run=c.lms_run_by_steps,
            fill=fill,
            rank=c.lms_rank_by_filling,
        )

    cdef inline uint32_t* recent(self, const void* state) noexcept nogil:
        return <uint32_t*>(<char*>state + self.recent_at)

    cdef inline void* parts(self, const void* state) noexcept nogil:
        return <char*>state + self.parts_at

    cdef inline const Past* look_back(self, const void* state, Window* window) noexcept nogil:
        window.past = Past(self.recent(state), &window.words[0], 0)
        if self.window:
            window.past.count = recall(<const History*>state, window.words, self.window)
        return &window.past

    cdef void clear_sentence(self, void* state) noexcept nogil:
        cdef size_t i
        for i in range(self.root.reach):
            self.recent(state)[i] = MISSING
        memset(self.parts(state), 0, self.root.state_size)

    cdef void start_document(self, void* state) noexcept nogil:
        if self.window:
            forget(<History*>state)
            (<History*>state).window = self.window
        self.clear_sentence(state)

    cdef void start_sentence(self, void* state) noexcept nogil:
        self.clear_sentence(state)
        if self.root.reach:
            self.recent(state)[0] = BOS
        self.root.start_sentence(self.parts(state))

    cdef inline double step(self, void* state, uint32_t word, Verdict* verdict) noexcept nogil:
        cdef Window window
        cdef uint32_t* recent = self.recent(state)
        cdef uint32_t carried = word
        cdef size_t i
        verdict[0] = Verdict(1, False, [0, 0])
        # The hint comes first, so that laying out the history hides the cache misses.
        window.past = Past(recent, NULL, 0)
        self.root.expect(self.parts(state), &window.past, word)
        cdef const Past* past = self.look_back(state, &window)
        cdef double probability = self.root.predict(self.parts(state), past, word, verdict)
        for i in range(self.root.reach):
            recent[i], carried = carried, recent[i]
        if self.window and word != BOS:
            remember(<History*>state, word)
        return probability

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        cdef Verdict verdict
        cdef double probability = self.step(state, word, &verdict)
        matched[0] = verdict.matched
        return logarithm(probability, word)

    cdef float peek(self, const void* state, uint32_t word) noexcept nogil:
        cdef uint64_t[MAX_STATE_WORDS] copy
        cdef Window window
        cdef Verdict verdict = Verdict(1, False, [0, 0])
        memcpy(copy, self.parts(state), self.root.state_size)
        return logarithm(
            self.root.predict(copy, self.look_back(state, &window), word, &verdict), word
        )

    cdef bint accepts(self, const void* state) noexcept:
        cdef Window window
        cdef size_t i
        if self.window and (<const History*>state).window != self.window:
            return False
        cdef const Past* past = self.look_back(state, &window)
        for i in range(self.root.reach):
            if past.recent[i] >= self.vocabulary_size and past.recent[i] != MISSING:
                return False
        for i in range(past.count):
            if past.words[i] >= self.vocabulary_size:
                return False
        return True

    cdef int prepare(self) except -1:
        return self.root.prepare()

    cdef int fill(self, const void* state, float* logprobs) except -1 nogil:
        cdef Window window
        cdef size_t word
        memset(logprobs, 0, 4 * <size_t>self.vocabulary_size)
        self.root.add_to(self.parts(state), self.look_back(state, &window), 1, logprobs)
        for word in range(self.vocabulary_size):
            logprobs[word] = log2f(logprobs[word]) * LOG10_2 if logprobs[word] > 0 else NEVER
        logprobs[BOS] = NEVER
        return 0

    def trace(self, const uint32_t[::1] ids, double[::1] probabilities, uint8_t[:, ::1] verdicts):
        """For training: at each of a tokenizer's ids, P(word); and silent or not, and the cues."""
        buffer = bytearray(self.table.state_size)
        cdef char* state = buffer
        cdef Verdict verdict
        cdef Py_ssize_t i
        with nogil:
            self.start_document(state)
            for i in range(ids.shape[0]):
                if ids[i] == DOCUMENT:
                    self.start_document(state)
                elif ids[i] == BOS:
                    self.start_sentence(state)
                else:
                    probabilities[i] = self.step(state, ids[i], &verdict)
                    verdicts[i, 0] = verdict.silent
                    verdicts[i, 1], verdicts[i, 2] = verdict.cues[0], verdict.cues[1]
            self.start_document(state)


# The runtime's table calls these, and each finds its way back to the scorer.

cdef void start_document(const c.lms_scorer* table, void* state) noexcept nogil:
    (<RecipeScorer>table.owner).start_document(state)


cdef void start_sentence(const c.lms_scorer* table, void* state) noexcept nogil:
    (<RecipeScorer>table.owner).start_sentence(state)


cdef float advance(
    const c.lms_scorer* table, void* state, uint32_t word, uint8_t* matched
) noexcept nogil:
    return (<RecipeScorer>table.owner).advance(state, word, matched)


cdef float peek(const c.lms_scorer* table, const void* state, uint32_t word) noexcept nogil:
    return (<RecipeScorer>table.owner).peek(state, word)


cdef c.lms_status fill(const c.lms_scorer* table, const void* state, float* out) noexcept with gil:
    """Running out of memory is the one thing that can go wrong."""
    try:
        with nogil:
            (<RecipeScorer>table.owner).fill(state, out)
    except MemoryError:
        return c.LMS_ERROR_MEMORY
    return c.LMS_OK


cdef inline float logarithm(double probability, uint32_t word) noexcept nogil:
    return log2(probability) * LOG10_2 if probability > 1e-99 and word != BOS else NEVER
