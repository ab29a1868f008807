"""An open model's parts, and the steps from Python's objects to a scorer's ids.

A query holds its engine to the end, so closing the model in another thread cannot unmap what
the query reads.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.number cimport PyNumber_Index
from libc.math cimport INFINITY
from libc.stdlib cimport free

from lmstore._memory cimport allocate
from lmstore.layouts._scorer cimport Candidates, Ranked, Ranking
from lmstore.predict._state cimport blank_state
from lmstore.text._lexicon cimport MISSING, UNK

from lmstore.errors import QueryError
from lmstore.text.special import unspell


cdef inline bint is_plain(const Text* text) noexcept:
    """Whether no rule could change it: ASCII with no capitals and no white space."""
    cdef Py_ssize_t i
    for i in range(text.length):
        if not 32 < text.data[i] < 128 or c"A" <= text.data[i] <= c"Z":
            return False
    return True


@cython.final
cdef class Engine:
    def __init__(
        self,
        Scorer scorer not None,
        MappedVocabulary vocabulary not None,
        manifest,
        uint64_t fingerprint,
    ):
        vocabulary.views.require(scorer.vocabulary_size == vocabulary.size)
        self.scorer, self.vocabulary, self.manifest = scorer, vocabulary, manifest
        self.fingerprint, self.rules = fingerprint, manifest.text
        self.source = vocabulary.views.source
        self.rewrites, self.characters = self.rules.rewrites, self.rules.characters
        self.ids_at_once = 256 if manifest.model["kind"] == "recipe" else 1 << 17

    cdef object view_text(self, object text, Text* view, bint one_token):
        """Point `view` at the text as the model spells it, and return what owns those bytes."""
        if isinstance(text, str):
            try:
                view.data = <const uint8_t*>PyUnicode_AsUTF8AndSize(text, &view.length)
            except UnicodeEncodeError:
                return self.view_text(unspell(text), view, one_token)
        elif isinstance(text, bytes):
            view.data, view.length = <bytes>text, len(<bytes>text)
        else:
            raise TypeError(f"expected text, not {type(text).__name__}")
        if (self.rewrites or (self.characters and one_token)) and not is_plain(view):
            text = view.data[:view.length]
            text = self.rules.token(text) if one_token else self.rules.rewrite(text)
            view.data, view.length = <bytes>text, len(<bytes>text)
        return text

    cdef uint32_t find(self, object word) except? 0xFFFFFFFF:
        """The id of a spelling, or MISSING."""
        cdef Text view
        word = self.view_text(word, &view, True)
        cdef uint32_t found = self.vocabulary.find(view.data, view.length)
        if found == MISSING:
            self.vocabulary.raise_failure()
        return found

    cdef uint32_t id_of(self, object word) except? 0xFFFFFFFF:
        """The id of a word that is given by spelling or by id."""
        if not isinstance(word, (str, bytes)):
            return self.checked_id(word)
        cdef uint32_t found = self.find(word)
        return UNK if found == MISSING else found

    cdef uint32_t checked_id(self, object word) except? 0xFFFFFFFF:
        cdef long long number
        try:
            number = PyNumber_Index(word)
        except OverflowError:
            number = -1
        if not 0 <= number < self.vocabulary.size:
            raise QueryError(f"no word has the id {word}; ids end at {self.vocabulary.size - 1}")
        return <uint32_t>number

    cdef str word_of(self, uint32_t word):
        return self.vocabulary.spelling(word).decode("utf-8", "surrogateescape")

    cdef State start(self, bint bos):
        cdef State state = blank_state(
            self.fingerprint, self.scorer.state_size, self.scorer.window > 0
        )
        self.scorer.start_document(state.data)
        if bos:
            self.scorer.start_sentence(state.data)
        return state

    cdef int check_state(self, State state) except -1:
        if state is None:
            raise TypeError("expected a State, not None")
        if state.owner != self.fingerprint or state.size != self.scorer.state_size:
            raise QueryError("this state belongs to another model")
        if state.unchecked:
            if state.remembers != (self.scorer.window > 0) or not self.scorer.accepts(state.data):
                raise QueryError("this saved state is damaged")
            state.unchecked = False
        return 0

    cdef int run(
        self, State state, const uint32_t* ids, size_t count, float* logprobs, uint8_t* matched
    ) except -1:
        """Move `state` over a tokenizer's ids, in slices short enough for Ctrl-C to be prompt."""
        cdef size_t start = 0, size
        while start < count:
            size = min(count - start, self.ids_at_once)
            with nogil:
                self.scorer.run(state.data, ids + start, size, logprobs + start, matched + start)
            PyErr_CheckSignals()
            start += size
        return 0

    cdef list top(self, State state, Py_ssize_t count, object prefix):
        cdef Candidates candidates = Candidates(NULL, 0)
        cdef Ranking ranking = Ranking(NULL, 0, min(count, self.vocabulary.size), -INFINITY)
        cdef Text view
        cdef bytes ids
        if count < 0:
            raise QueryError(f"cannot list {count} words")
        if count == 0:
            return []
        if prefix:
            prefix = self.view_text(prefix, &view, True)
            ids = self.vocabulary.starting_with(view.data[:view.length])
            candidates = Candidates(<const uint32_t*><char*>ids, len(ids) // 4)
        self.scorer.prepare()
        ranking.heap = <Ranked*>PyMem_Malloc(ranking.capacity * sizeof(Ranked))
        if not ranking.heap:
            raise MemoryError()
        try:
            with nogil:
                self.scorer.rank(state.data, candidates, &ranking)
            best = sorted([(-entry.logprob, entry.word) for entry in ranking.heap[:ranking.size]])
        finally:
            PyMem_Free(ranking.heap)
        return [(self.word_of(word), -cost) for cost, word in best]

    cdef int fill(self, State state, const uint32_t[::1] columns, float[::1] row) except -1:
        """Score the words in `columns`, or all of them if that is None."""
        cdef size_t count = row.shape[0], i
        cdef float* everything
        self.scorer.prepare()
        with nogil:
            if columns is None:
                self.scorer.fill(state.data, &row[0])
            elif count < self.vocabulary.size // 128 + 16:
                for i in range(count):
                    row[i] = self.scorer.peek(state.data, columns[i])
            else:
                everything = <float*>allocate(4 * <size_t>self.vocabulary.size)
                try:
                    self.scorer.fill(state.data, everything)
                    for i in range(count):
                        row[i] = everything[columns[i]]
                finally:
                    free(everything)
        return PyErr_CheckSignals()
