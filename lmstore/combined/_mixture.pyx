"""Interpolate open models at query time. A state is the parts' states, the adaptive ones first."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from lmstore cimport runtime as c
from lmstore._memory cimport allocate
from lmstore.binding._mapped cimport MappedModel
from lmstore.combined._overlay cimport (
    GROUP,
    ExtraWords,
    Overlay,
    adopt_part,
    aligned,
    empty_ranking,
    linear,
    logarithm,
)
from lmstore.tokens._lexicon cimport BOS, DOCUMENT, MISSING, UNK

cdef enum:
    PART_LIMIT = 32

MOST_PARTS = PART_LIMIT


cdef struct Part:
    const c.lms_scorer* scorer
    float weight
    size_t state_at
    bint remembers
    # If it does, the last history in its state, and how far it is from there to the next part's.
    size_t link_at
    uint32_t link
    # Its id for each of the mixture's, or MISSING; and back. Both are NULL for the first part.
    uint32_t* own_ids
    uint32_t* mixed_ids


cdef struct Joining:
    void* mixture
    Part* part


cdef inline uint32_t own_id(const Part* part, uint32_t word) noexcept nogil:
    if part.own_ids:
        return part.own_ids[word]
    return word if word < part.scorer.vocabulary_size else MISSING


cdef inline void* state_of(const Part* part, const void* state) noexcept nogil:
    return <char*>state + part.state_at


cdef inline uint32_t stand_in(const Part* part) noexcept nogil:
    """What a part takes in place of a word that it lacks. It backs off past such a word, but an
    adaptive part must not lose its document."""
    return <uint32_t>UNK if part.remembers else DOCUMENT


cdef c.boolean join_word(void* context, uint32_t word, c.lms_bytes spelling) noexcept nogil:
    cdef Joining* joining = <Joining*>context
    cdef uint32_t found = (<Mixture>joining.mixture).first.find(spelling.data, spelling.size)
    if found == MISSING and spelling.size:
        found = (<Mixture>joining.mixture).extras.add(spelling)
        if found == MISSING:
            return False
        found += (<Mixture>joining.mixture).first_size
    joining.part.mixed_ids[word] = UNK if found == MISSING else found
    return True


@cython.final
cdef class Mixture(Overlay):
    cdef list models
    cdef Part[PART_LIMIT] parts
    cdef size_t count

    def __init__(self, list models, list weights):
        """Only the first model may be one with no words."""
        cdef MappedModel model
        cdef size_t i
        self.models, self.count = models, min(len(models), PART_LIMIT)
        self.first, self.first_size, self.extras = models[0], models[0].size, ExtraWords()
        for i in range(self.count):
            model = models[i]
            self.parts[i].scorer, self.parts[i].weight = model.model.scorer, weights[i]
            self.parts[i].remembers = model.model.scorer.states.remembers
            self.table.order = max(self.table.order, model.model.scorer.order)
            if i:
                self.join_words(&self.parts[i], model)
        Overlay.__init__(self, self.first, self.extras, self.lay_out_state())
        for i in range(1, self.count):
            self.invert_ids(&self.parts[i])

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.count):
            free(self.parts[i].own_ids)
            free(self.parts[i].mixed_ids)

    cdef int join_words(self, Part* part, MappedModel model) except -1:
        cdef Joining joining = Joining(<void*>self, part)
        part.mixed_ids = <uint32_t*>calloc(model.size, 4)
        if not part.mixed_ids or not c.lms_vocabulary_visit(
            &model.model.vocabulary, 0, 1, join_word, &joining
        ):
            raise MemoryError()
        return 0

    cdef int invert_ids(self, Part* part) except -1:
        cdef uint32_t word
        part.own_ids = <uint32_t*>allocate(4 * <size_t>self.table.vocabulary_size)
        for word in range(self.table.vocabulary_size):
            part.own_ids[word] = MISSING
        for word in reversed(range(part.scorer.vocabulary_size)):
            part.own_ids[part.mixed_ids[word]] = word
        return 0

    cdef bint lay_out_state(self):
        """Returns whether any part remembers."""
        cdef Part* part
        cdef Part* linked = NULL
        is_plain = [not self.parts[k].remembers for k in range(self.count)]
        for i in sorted(range(self.count), key=is_plain.__getitem__):
            part = &self.parts[<size_t>i]
            part.state_at = self.table.state_size
            self.table.state_size += aligned(part.scorer.state_size)
            if part.remembers:
                self.table.last_history = part.link_at = part.state_at + part.scorer.last_history
                if linked:
                    linked.link = part.state_at - linked.link_at
                linked = part
        return linked != NULL

    cdef int prepare(self) except -1:
        for model in self.models:
            (<MappedModel>model).prepare()
        return 0

    cdef c.lms_status adopt(self, void* state) noexcept nogil:
        cdef const Part* part
        cdef size_t i
        for i in range(self.count):
            part = &self.parts[i]
            if part.link and (<c.lms_history*>(<char*>state + part.link_at)).next != part.link:
                return c.LMS_ERROR_STATE
        for i in range(self.count):
            status = adopt_part(self.parts[i].scorer, state_of(&self.parts[i], state))
            if status != c.LMS_OK:
                return status
        return c.LMS_OK

    cdef void start_document(self, void* state) noexcept nogil:
        cdef const Part* part
        cdef size_t i
        for i in range(self.count):
            part = &self.parts[i]
            part.scorer.methods.start_document(part.scorer, state_of(part, state))
            if part.link:
                (<c.lms_history*>(<char*>state + part.link_at)).next = part.link

    cdef void start_sentence(self, void* state) noexcept nogil:
        cdef const Part* part
        cdef size_t i
        for i in range(self.count):
            part = &self.parts[i]
            part.scorer.methods.start_sentence(part.scorer, state_of(part, state))

    cdef void expect(self, const void* state, uint32_t word) noexcept nogil:
        cdef const Part* part
        cdef size_t i
        for i in range(self.count):
            part = &self.parts[i]
            if own_id(part, word) != MISSING:
                part.scorer.methods.expect(part.scorer, state_of(part, state), own_id(part, word))

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        cdef const Part* part
        cdef float total = 0, logprob
        cdef uint8_t own_matched
        cdef uint32_t own
        cdef size_t i
        matched[0] = 1
        self.expect(state, word)
        for i in range(self.count):
            part = &self.parts[i]
            own = own_id(part, word)
            if own == MISSING:
                own = stand_in(part)
                part.scorer.methods.run(
                    part.scorer, state_of(part, state), &own, 1, &logprob, &own_matched
                )
                continue
            logprob = part.scorer.methods.advance(
                part.scorer, state_of(part, state), own, &own_matched
            )
            total += part.weight * linear(logprob)
            matched[0] = max(matched[0], own_matched)
        return logarithm(total)

    cdef float peek(self, const void* state, uint32_t word) noexcept nogil:
        cdef const Part* part
        cdef float total = 0
        cdef size_t i
        for i in range(self.count):
            part = &self.parts[i]
            if own_id(part, word) != MISSING:
                total += part.weight * linear(
                    part.scorer.methods.peek(part.scorer, state_of(part, state), own_id(part, word))
                )
        return logarithm(total)

    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil:
        cdef size_t i
        memset(logprobs, 0, 4 * count)
        memset(matched, 0, count)
        for i in range(self.count):
            self.run_part(&self.parts[i], state, words, count, logprobs, matched)
        for i in range(count):
            if matched[i]:
                logprobs[i] = logarithm(logprobs[i])

    cdef void run_part(
        self,
        const Part* part,
        void* state,
        const uint32_t* words,
        size_t count,
        float* totals,
        uint8_t* matched,
    ) noexcept nogil:
        """Add one part's weighted probabilities of the words to `totals`."""
        cdef uint32_t[GROUP] own
        cdef float[GROUP] logprobs
        cdef uint8_t[GROUP] own_matched, is_known
        cdef size_t i
        memset(own, 0, sizeof(own))
        for i in range(count):
            own[i] = DOCUMENT
            if words[i] != DOCUMENT:
                own[i] = own_id(part, c.lms_known(&self.table, words[i]))
            is_known[i] = own[i] != MISSING
            if own[i] == MISSING:
                own[i] = stand_in(part)
        part.scorer.methods.run(
            part.scorer, state_of(part, state), own, count, logprobs, own_matched
        )
        for i in range(count):
            if is_known[i] and own_matched[i]:
                totals[i] += part.weight * linear(logprobs[i])
                matched[i] = max(matched[i], own_matched[i])

    cdef c.lms_status fill(self, const void* state, float* logprobs) noexcept nogil:
        cdef size_t size = self.table.vocabulary_size, i
        cdef float* own = <float*>malloc(4 * size)
        cdef c.lms_status status = c.LMS_OK if own else c.LMS_ERROR_MEMORY
        cdef const Part* part
        cdef uint32_t word
        memset(logprobs, 0, 4 * size)
        for i in range(self.count):
            part = &self.parts[i]
            if status == c.LMS_OK and part.scorer.vocabulary_size <= size:
                status = part.scorer.methods.fill(part.scorer, state_of(part, state), own)
                for word in range(part.scorer.vocabulary_size if status == c.LMS_OK else 0):
                    logprobs[part.mixed_ids[word] if i else word] += part.weight * linear(own[word])
        free(own)
        for i in range(size):
            logprobs[i] = logarithm(logprobs[i])
        logprobs[BOS] = logarithm(0)
        return status

    cdef c.lms_status rank(
        self, const void* state, c.lms_candidates candidates, c.lms_ranking* ranking
    ) noexcept nogil:
        """Score each part's best words, and look deeper until no other word could do better."""
        cdef size_t depth = 4 * ranking.capacity + 8
        cdef float ceiling
        cdef c.lms_status status
        if candidates.words and candidates.count <= depth * self.count:
            return c.lms_rank_by_peeking(&self.table, state, candidates, ranking)
        while 64 * depth < self.table.vocabulary_size:
            status = self.rank_to_depth(state, candidates, depth, ranking, &ceiling)
            if status != c.LMS_OK or not ceiling or logarithm(ceiling) < ranking.bar:
                return status
            c.lms_ranking_clear(ranking)
            depth *= 8
        return c.lms_rank_by_filling(&self.table, state, candidates, ranking)

    cdef c.lms_status rank_to_depth(
        self,
        const void* state,
        c.lms_candidates candidates,
        size_t depth,
        c.lms_ranking* ranking,
        float* ceiling,
    ) noexcept nogil:
        """`ceiling` gets the most that any word which was not offered can have."""
        cdef c.lms_ranking best = empty_ranking(depth)
        cdef uint32_t* own = <uint32_t*>malloc(4 * candidates.count + 4)
        cdef uint8_t* offered = <uint8_t*>calloc(self.table.vocabulary_size // 8 + 1, 1)
        cdef c.lms_status status = c.LMS_OK if best.heap and own and offered else c.LMS_ERROR_MEMORY
        cdef c.lms_candidates its = candidates
        cdef const Part* part
        cdef uint32_t word
        cdef size_t i, k
        ceiling[0] = 0
        for i in range(self.count if status == c.LMS_OK else 0):
            part, its.count = &self.parts[i], 0
            for k in range(candidates.count):
                own[its.count] = own_id(part, candidates.words[k])
                its.count += own[its.count] != MISSING
            if candidates.words:
                its.words = own
            c.lms_ranking_clear(&best)
            status = part.scorer.methods.rank(part.scorer, state_of(part, state), its, &best)
            if status != c.LMS_OK:
                break
            ceiling[0] += part.weight * linear(best.bar) * <float>1.0001
            for k in range(best.size):
                word = part.mixed_ids[best.heap[k].word] if i else best.heap[k].word
                if not offered[word >> 3] >> (word & 7) & 1:
                    offered[word >> 3] |= 1 << (word & 7)
                    c.lms_offer(ranking, word, self.peek(state, word))
        free(best.heap)
        free(own)
        free(offered)
        return status
