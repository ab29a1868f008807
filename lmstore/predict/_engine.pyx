"""An open model's parts, and the steps from Python's objects to a scorer's ids.

A query holds its engine to the end, so closing the model in another thread cannot unmap what
the query reads.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.number cimport PyNumber_Index

from lmstore cimport runtime as c
from lmstore.predict._state cimport blank_state
from lmstore.tokens._lexicon cimport MISSING, UNK

from lmstore.errors import QueryError
from lmstore.tokens.special import spell, unspell


cdef inline bint is_plain(const Text* text) noexcept:
    """Whether no rule could change it: ASCII with no capitals and no white space."""
    cdef Py_ssize_t i
    for i in range(text.length):
        if not 32 < text.data[i] < 128 or c"A" <= text.data[i] <= c"Z":
            return False
    return True


@cython.final
cdef class Engine:
    def __init__(self, MappedModel mapped not None, source):
        """`source` is the Store, or its like in memory, that `mapped` was opened on."""
        self.mapped, self.scorer, self.source = mapped, mapped.model.scorer, source
        self.fingerprint, self.rules = source.fingerprint, mapped.rules
        self.rewrites, self.characters = self.rules.rewrites, self.rules.characters
        self.memo = {}
        self.has_subwords = self.rules.subwords is not None
        self.rewrites_tokens = self.rewrites or not self.rules.kind.is_word
        self.prose = None if self.rules.prose is None else self.rules.prose.table
        self.remembers = self.scorer.states.remembers
        self.ids_at_once = 1 << 17 if mapped.is_one_table else 256

    @property
    def manifest(self):
        return self.source.manifest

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
        if self.prose is not None and not one_token:
            # A tokenizer need not know </s>, and its lines are sentences.
            text = self.prose.split_query(
                c.lms_bytes(view.data, view.length), self.mapped,
                <const char*>b"\n" if self.has_subwords else <const char*>b" </s> ",
            )
            view.data, view.length = <bytes>text, len(<bytes>text)
        elif (self.rewrites_tokens if one_token else self.rewrites) and (
            self.prose is not None or not is_plain(view)
        ):
            text = view.data[:view.length]
            text = self.rules.token(text) if one_token else self.rules.rewrite(text)
            view.data, view.length = <bytes>text, len(<bytes>text)
        return text

    cdef PieceIds piece_ids(self):
        """The tokenizer loads on first use, so queries by piece need no library."""
        if self.pieces is None:
            self.pieces = PieceIds(self.mapped, self.rules, False)
        return self.pieces

    cdef uint32_t find(self, object word) except? 0xFFFFFFFF:
        """The id of a spelling, or MISSING."""
        cdef Text view
        word = self.view_text(word, &view, True)
        return self.mapped.find(view.data, view.length)

    cdef uint32_t id_of(self, object word) except? 0xFFFFFFFF:
        """The id of a word that is given by spelling or by id."""
        if not isinstance(word, (str, bytes)):
            return self.checked_id(word)
        cdef uint32_t found = self.find(word)
        if found != MISSING:
            return found
        if not self.has_subwords:
            return UNK
        return self.rules.subwords.marker_of(unspell(word) if isinstance(word, str) else word)

    cdef uint32_t checked_id(self, object word) except? 0xFFFFFFFF:
        cdef long long number
        try:
            number = PyNumber_Index(word)
        except OverflowError:
            number = -1
        if not 0 <= number < self.mapped.size:
            raise QueryError(f"no word has the id {word}; ids end at {self.mapped.size - 1}")
        return <uint32_t>number

    cdef str word_of(self, uint32_t word):
        return self.mapped.spelling(word).decode("utf-8", "surrogateescape")

    def speller(self, text):
        """A function from an id to its word, for the ids of this text or list of tokens.

        A model with no words can still spell those.
        """
        if self.mapped.has_words:
            return self.spell
        tokens = unspell(text) if isinstance(text, str) else text
        tokens = tokens.split() if isinstance(tokens, bytes) else tokens
        met = {
            self.find(token): spell(token) if isinstance(token, bytes) else token
            for token in tokens
            if isinstance(token, (str, bytes))
        }
        return lambda word: met.get(word) or self.spell(word)

    def spell(self, word):
        return self.word_of(self.checked_id(word))

    cdef State start(self, bint bos):
        cdef State state = self.empty_state()
        self.scorer.methods.start_document(self.scorer, state.data)
        if bos:
            self.start_sentence(state)
        return state

    cdef State empty_state(self):
        """A State that is yet to be filled in, as by one of the runtime's searches."""
        return blank_state(self.fingerprint, self.scorer.state_size, self.remembers)

    cdef int check_state(self, State state) except -1:
        if state is None:
            raise TypeError("expected a State, not None")
        if state.owner != self.fingerprint or state.size != self.scorer.state_size:
            self.migrate(state)
        if state.unchecked:
            status = c.lms_adopt(self.scorer, state.data, state.remembers)
            if status == c.LMS_ERROR_MEMORY:
                raise MemoryError()
            if status != c.LMS_OK:
                raise QueryError("this saved state is damaged")
            state.unchecked = False
        return 0

    cdef int migrate(self, State state) except -1:
        """Turn a state that an earlier release saved for this same file into one of ours."""
        words = self.earlier_history(state) if state.unchecked and self.earlier_history else None
        if words is None:
            raise QueryError("this state belongs to another model")
        cdef State current = self.start(False)
        cdef uint8_t matched
        for word in words:
            self.advance(current, self.id_of(word), &matched)
        # It is no larger than the state that it replaces.
        state.methods.copy(state.data, current.data, current.size)
        state.owner, state.size = current.owner, current.size
        return 0

    cdef int run(
        self, State state, const uint32_t* ids, size_t count, float* logprobs, uint8_t* matched
    ) except -1:
        """Move `state` over a tokenizer's ids, in slices short enough for Ctrl-C to be prompt."""
        cdef size_t start = 0, size
        while start < count:
            size = min(count - start, self.ids_at_once)
            with nogil:
                self.scorer.methods.run(
                    self.scorer, state.data, ids + start, size, logprobs + start, matched + start
                )
            PyErr_CheckSignals()
            start += size
        if self.remembers and c.lms_has_failed(self.scorer, state.data):
            raise MemoryError()
        return 0

    cdef list top(self, State state, Py_ssize_t count, object prefix):
        cdef Text view = Text(NULL, 0)
        cdef size_t found
        cdef c.lms_status status
        cdef c.lms_predictor position = self.at(state)
        if count < 0:
            raise QueryError(f"cannot list {count} words")
        self.mapped.require_words("listing the next words")
        if prefix:
            prefix = self.view_text(prefix, &view, True)
        self.mapped.prepare(view.length > 0)
        count = min(count, self.mapped.size)
        cdef c.lms_ranked* best = <c.lms_ranked*>PyMem_Malloc(count * sizeof(c.lms_ranked))
        if not best:
            raise MemoryError()
        try:
            with nogil:
                status = c.lms_predictor_top(
                    &position, <const char*>view.data, view.length, best, count, &found
                )
            if status != c.LMS_OK:
                raise MemoryError()
            return [(self.word_of(entry.word), entry.logprob) for entry in best[:found]]
        finally:
            PyMem_Free(best)

    cdef int fill(self, State state, const uint32_t[::1] columns, float[::1] row) except -1:
        """Score the words in `columns`, or all of them if that is None."""
        cdef c.lms_status status
        cdef c.lms_predictor position = self.at(state)
        cdef const uint32_t* ids = NULL
        if columns is not None:
            ids = &columns[0]
        self.mapped.prepare()
        with nogil:
            status = c.lms_predictor_logprobs(&position, ids, row.shape[0], &row[0])
        if status != c.LMS_OK:
            raise MemoryError()
        return PyErr_CheckSignals()
