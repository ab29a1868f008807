"""The base of a scorer that stands on other models: its words are the first's, and then more."""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc, realloc

from lmstore.binding._views cimport Views
from lmstore.tokens._lexicon cimport MISSING, look_up

cdef c.lms_word_methods WORD_METHODS = c.lms_word_methods(
    find_word, spell_word, visit_words, words_starting_with, prepare_words
)


@cython.final
cdef class ExtraWords:
    """The words that the first model lacks, numbered from 0. They may grow while in use."""

    def __cinit__(self):
        self.words = Words.exactly(())
        pthread_mutex_init(&self.mutex, NULL)

    def __dealloc__(self):
        free(self.earlier)

    def __len__(self):
        return self.words.table.size

    cdef uint32_t add(self, c.lms_bytes word) noexcept nogil:
        """A word's number, or MISSING without memory. Hold the mutex if they are in use."""
        cdef uint32_t number = look_up(&self.words.table, word.data, word.size)
        if number != MISSING:
            return number
        if self.words.table.size == self.room:
            earlier = <uint32_t*>realloc(self.earlier, 4 * (2 * self.room + 64))
            if not earlier:
                return MISSING
            self.earlier, self.room = earlier, 2 * self.room + 64
        number = self.words.append(word.data, word.size)
        if number != MISSING:
            self.earlier[number], self.newest[word.data[0]] = self.newest[word.data[0]], number + 1
        return number


cdef class Overlay(Scorer):
    """Its vocabulary is fixed when it is made, so that ids in use stay in range."""

    def __init__(self, MappedModel first not None, ExtraWords extras not None, bint remembers):
        self.first, self.first_size, self.extras = first, first.size, extras
        self.table.vocabulary_size = first.size + len(extras)
        self.table.states = c.lms_history_states() if remembers else c.lms_plain_states()
        self.table.owner, self.table.adopt = <void*>self, adopt
        self.table.methods = c.lms_scorer_methods(
            start_document, start_sentence, advance, peek, expect, run, fill, rank
        )

    def mapped(self, source):
        """The runtime's model, with these words and this scorer."""
        cdef MappedModel mapped = MappedModel.__new__(MappedModel)
        cdef c.lms_model* model = &mapped.model
        mapped.views, mapped.lent = Views(source), self
        mapped.size, mapped.has_words = self.table.vocabulary_size, self.first.has_words
        mapped.has_stand_ins = self.first.has_stand_ins
        c.lms_vocabulary_delegate(&model.vocabulary, &WORD_METHODS, <void*>self, mapped.size)
        mapped.table = model.vocabulary.table = self.first.table
        model.scorer, model.info = &self.table, self.first.model.info
        model.info.order, model.info.vocabulary_size = self.table.order, mapped.size
        mapped.follow(source.rules)
        return mapped

    cdef c.lms_status adopt(self, void* state) noexcept nogil:
        return c.LMS_OK

    cdef void start_document(self, void* state) noexcept nogil:
        pass

    cdef void start_sentence(self, void* state) noexcept nogil:
        pass

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        return 0

    cdef float peek(self, const void* state, uint32_t word) noexcept nogil:
        return 0

    cdef void expect(self, const void* state, uint32_t word) noexcept nogil:
        pass

    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil:
        pass

    cdef c.lms_status fill(self, const void* state, float* logprobs) noexcept nogil:
        return c.LMS_OK

    cdef c.lms_status rank(
        self, const void* state, c.lms_candidates candidates, c.lms_ranking* ranking
    ) noexcept nogil:
        return c.LMS_OK


cdef c.lms_ranking empty_ranking(size_t capacity) noexcept nogil:
    """The caller frees its heap, which is NULL if memory ran out."""
    cdef c.lms_ranked* heap = <c.lms_ranked*>malloc(capacity * sizeof(c.lms_ranked))
    return c.lms_ranking(heap, 0, capacity, -INFINITY)


# The runtime's tables call the rest, and each finds its way back to the scorer.

cdef c.lms_status adopt(const c.lms_scorer* table, void* state) noexcept nogil:
    return (<Overlay>table.owner).adopt(state)


cdef void start_document(const c.lms_scorer* table, void* state) noexcept nogil:
    (<Overlay>table.owner).start_document(state)


cdef void start_sentence(const c.lms_scorer* table, void* state) noexcept nogil:
    (<Overlay>table.owner).start_sentence(state)


cdef float advance(
    const c.lms_scorer* table, void* state, uint32_t word, uint8_t* matched
) noexcept nogil:
    return (<Overlay>table.owner).advance(state, word, matched)


cdef float peek(const c.lms_scorer* table, const void* state, uint32_t word) noexcept nogil:
    return (<Overlay>table.owner).peek(state, word)


cdef void expect(const c.lms_scorer* table, const void* state, uint32_t word) noexcept nogil:
    (<Overlay>table.owner).expect(state, word)


cdef void run(
    const c.lms_scorer* table,
    void* state,
    const uint32_t* words,
    size_t count,
    float* logprobs,
    uint8_t* matched,
) noexcept nogil:
    cdef size_t done = 0, size
    while done < count:
        size = min(count - done, <size_t>GROUP)
        (<Overlay>table.owner).run(state, words + done, size, logprobs + done, matched + done)
        done += size


cdef c.lms_status fill(const c.lms_scorer* table, const void* state, float* out) noexcept nogil:
    return (<Overlay>table.owner).fill(state, out)


cdef c.lms_status rank(
    const c.lms_scorer* table, const void* state, c.lms_candidates words, c.lms_ranking* ranking
) noexcept nogil:
    return (<Overlay>table.owner).rank(state, words, ranking)


cdef uint32_t find_word(const void* owner, c.lms_bytes word) noexcept nogil:
    """For a word that is not in the first model's hash."""
    cdef uint32_t found = (<Overlay>owner).first.find_rare(word.data, word.size)
    if found != MISSING:
        return found
    pthread_mutex_lock(&(<Overlay>owner).extras.mutex)
    found = look_up(&(<Overlay>owner).extras.words.table, word.data, word.size)
    pthread_mutex_unlock(&(<Overlay>owner).extras.mutex)
    cdef uint32_t first = (<Overlay>owner).first_size
    return first + found if found < (<Overlay>owner).table.vocabulary_size - first else MISSING


cdef size_t spell_word(
    const void* owner, uint32_t word, uint8_t* buffer, size_t capacity
) noexcept nogil:
    cdef uint32_t first = (<Overlay>owner).first_size
    if word < first:
        return c.lms_vocabulary_spell(
            &(<Overlay>owner).first.model.vocabulary, word, buffer, capacity
        )
    pthread_mutex_lock(&(<Overlay>owner).extras.mutex)
    cdef size_t size = c.lms_copy_spelling(
        c.lms_spelling(&(<Overlay>owner).extras.words.table, word - first), buffer, capacity
    )
    pthread_mutex_unlock(&(<Overlay>owner).extras.mutex)
    return size


cdef c.boolean visit_words(
    const void* owner, c.lms_word_visitor* visit, void* context
) noexcept nogil:
    cdef uint8_t[c.LMS_MAX_WORD_BYTES] buffer
    cdef uint32_t word
    cdef size_t size
    if not c.lms_vocabulary_visit(&(<Overlay>owner).first.model.vocabulary, 0, 1, visit, context):
        return False
    for word in range((<Overlay>owner).first_size, (<Overlay>owner).table.vocabulary_size):
        size = spell_word(owner, word, buffer, sizeof(buffer))
        if not visit(context, word, c.lms_bytes(&buffer[0], size if size <= sizeof(buffer) else 0)):
            return False
    return True


cdef size_t words_starting_with(
    const void* owner, c.lms_bytes prefix, uint32_t* ids
) noexcept nogil:
    """The first model's words come before the others. The prefix is not empty."""
    cdef size_t count = c.lms_vocabulary_starting_with(
        &(<Overlay>owner).first.model.vocabulary, prefix, ids
    )
    cdef uint32_t first = (<Overlay>owner).first_size
    cdef uint32_t extra_count = (<Overlay>owner).table.vocabulary_size - first
    cdef c.lms_bytes word
    pthread_mutex_lock(&(<Overlay>owner).extras.mutex)
    cdef uint32_t link = (<Overlay>owner).extras.newest[prefix.data[0]]
    while link:
        word = c.lms_spelling(&(<Overlay>owner).extras.words.table, link - 1)
        if link <= extra_count and starts_with(word, prefix):
            if ids:
                ids[count] = first + link - 1
            count += 1
        link = (<Overlay>owner).extras.earlier[link - 1]
    pthread_mutex_unlock(&(<Overlay>owner).extras.mutex)
    return count


cdef c.lms_status prepare_words(void* owner, c.boolean for_prefixes) noexcept nogil:
    cdef c.lms_model* first = &(<Overlay>owner).first.model
    return c.lms_vocabulary_prepare(&first.vocabulary, &first.allocator, for_prefixes)
