"""The one interface that every layout and every kind of model answers.

A state is `state_size` plain bytes that a scorer changes in place. Equal bytes mean that every
continuation scores alike. Word ids given to a scorer are below `vocabulary_size`.
"""

from libc.stdlib cimport free
from libc.string cimport memset

from lmstore._memory cimport allocate
from lmstore.text._lexicon cimport BOS, DOCUMENT


cdef inline bint worse(Ranked a, Ranked b) noexcept nogil:
    return a.logprob < b.logprob or (a.logprob == b.logprob and a.word > b.word)


cdef void admit(Ranking* ranking, uint32_t word, float logprob) noexcept nogil:
    cdef Ranked entry = Ranked(logprob, word)
    cdef Ranked* heap = ranking.heap
    cdef size_t place = 0, child
    if word == BOS:
        return
    if ranking.size < ranking.capacity:
        place = ranking.size
        ranking.size += 1
        while place and worse(entry, heap[(place - 1) // 2]):
            heap[place] = heap[(place - 1) // 2]
            place = (place - 1) // 2
    elif worse(heap[0], entry):
        while 2 * place + 1 < ranking.size:
            child = 2 * place + 1
            child += child + 1 < ranking.size and worse(heap[child + 1], heap[child])
            if not worse(heap[child], entry):
                break
            heap[place] = heap[child]
            place = child
    else:
        return
    heap[place] = entry
    if ranking.size == ranking.capacity:
        ranking.bar = heap[0].logprob


cdef class Views:
    def __init__(self, source):
        self.source, self.held = source, []

    cdef const uint8_t* data(self, str name, size_t least_bytes) except NULL:
        cdef const uint8_t[::1] view = self.source.array(name)
        self.require(<size_t>view.shape[0] >= least_bytes)
        self.held.append(view)
        return &view[0] if view.shape[0] else <const uint8_t*>b""

    cdef size_t size(self, str name) except? 0:
        return len(self.source.array(name))

    cdef Codebook codebook(self, str name, unsigned bits) except *:
        self.require(bits <= 32)
        if bits == 32:
            return Codebook(NULL, 0, bits)
        return Codebook(<const float*>self.data(name, 4), self.size(name) // 4 - 1, bits)

    cdef int require(self, bint condition) except -1:
        if not condition:
            raise self.source.damaged("its manifest does not fit its arrays")
        return 0


cdef class Scorer:
    cdef void start_document(self, void* state) noexcept nogil:
        """No context and no history."""
        memset(state, 0, self.state_size)

    cdef void start_sentence(self, void* state) noexcept nogil:
        """After <s>, in the same document."""

    cdef float advance(self, void* state, uint32_t word, uint8_t* matched) noexcept nogil:
        """log10 P(word | state). `matched` gets the order of the n-gram that answered."""
        return 0

    cdef float peek(self, const void* state, uint32_t word) noexcept nogil:
        return 0

    cdef void expect(self, const void* state, uint32_t word) noexcept nogil:
        """A hint: start to fetch what advancing by this word will read."""

    cdef void run(
        self, void* state, const uint32_t* words, size_t count, float* logprobs, uint8_t* matched
    ) noexcept nogil:
        """Advance over a tokenizer's ids. <s> and document marks score 0, at order 0."""
        cdef size_t i
        for i in range(count):
            logprobs[i], matched[i] = 0, 0
            if words[i] == DOCUMENT:
                self.start_document(state)
            elif words[i] == BOS:
                self.start_sentence(state)
            else:
                logprobs[i] = self.advance(state, words[i], &matched[i])

    cdef bint accepts(self, const void* state) noexcept nogil:
        """Whether a state that came from outside is safe to use."""
        return True

    cdef int prepare(self) except -1:
        """Build what `fill` and `rank` need, holding the interpreter's lock. Call it first."""
        return 0

    cdef int fill(self, const void* state, float* logprobs) except -1 nogil:
        """Every word's score, by id."""
        cdef uint32_t word
        for word in range(self.vocabulary_size):
            logprobs[word] = self.peek(state, word)
        return 0

    cdef int rank(self, const void* state, Candidates candidates, Ranking* ranking) except -1 nogil:
        cdef size_t i
        cdef float* logprobs
        if candidates.words != NULL and candidates.count < self.vocabulary_size // 64:
            for i in range(candidates.count):
                offer(ranking, candidates.words[i], self.peek(state, candidates.words[i]))
            return 0
        logprobs = <float*>allocate(4 * self.vocabulary_size)
        try:
            self.fill(state, logprobs)
            if candidates.words:
                for i in range(candidates.count):
                    offer(ranking, candidates.words[i], logprobs[candidates.words[i]])
            else:
                for i in range(self.vocabulary_size):
                    offer(ranking, i, logprobs[i])
        finally:
            free(logprobs)
        return 0
