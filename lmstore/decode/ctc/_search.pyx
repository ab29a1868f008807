"""The runtime's CTC decoder, its hotwords and its streams, as Python objects."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport uint8_t
from libc.string cimport memset, strlen

from lmstore.decode._strings cimport Strings
from lmstore.predict._engine cimport Engine
from lmstore.predict._state cimport State
from lmstore.runtime cimport (
    LMS_ERROR_MEMORY, LMS_ERROR_NO_WORDS, LMS_OK, lms_predictor, lms_problem, lms_status,
)
from lmstore.runtime cimport searches as c

from array import array

from lmstore.errors import InputError, OptionError
from lmstore.limits import CTC_UNITS

# Frames times the beam's width between looks for Ctrl-C.
cdef size_t WORK_AT_ONCE = 1 << 15


def default_options():
    return c.lms_ctc_defaults()


cdef str text_of(const char* text, const char* errors="surrogateescape"):
    return PyUnicode_DecodeUTF8(text, strlen(text), errors)


cdef int check(lms_status status) except -1:
    if status == LMS_ERROR_MEMORY:
        raise MemoryError()
    if status != LMS_OK:
        raise OptionError("a setting of the CTC search is out of range")
    return 0


# These are freed in the order of their use, so the collector must not clear what they hold.
@cython.final
@cython.no_gc_clear
cdef class Tables:
    """All that is worked out once for a model and some labels. Threads may share it."""

    cdef readonly Engine engine
    cdef c.lms_ctc* decoder
    cdef const c.lms_ctc_info* info
    cdef size_t width
    cdef const char* on_bad_bytes

    def __cinit__(
        self, Engine engine not None, list labels, list spellings, blank, bytes lexicon, unit
    ):
        cdef Strings given = Strings(labels), spelled = Strings(spellings)
        cdef size_t index = c.LMS_FIND_BLANK if blank is None else blank
        cdef c.lms_ctc_setup setup
        cdef lms_problem problem
        cdef lms_status status
        self.engine, self.width = engine, len(labels)
        # Labels in another encoding keep their bytes, but pieces may just have cut a character.
        self.on_bad_bytes = b"replace" if engine.rules.subwords else b"surrogateescape"
        memset(&setup, 0, sizeof(setup))
        setup.spellings = spelled.items
        if lexicon is not None:
            setup.lexicon, setup.lexicon_size = lexicon, len(lexicon)
        if unit is not None:
            setup.has_unit, setup.unit = True, CTC_UNITS.index(unit)
        engine.mapped.prepare()
        with nogil:
            status = c.lms_ctc_open_with(
                &engine.mapped.model, given.items, self.width, index, &setup, &self.decoder,
                &problem,
            )
        if status == LMS_ERROR_NO_WORDS:
            engine.mapped.require_words("looking ahead in a CTC search")
        if status not in (LMS_OK, LMS_ERROR_MEMORY):
            raise InputError(f"{text_of(problem.subject)} {text_of(problem.cause)}")
        check(status)
        self.info = c.lms_ctc_describe(self.decoder)

    def __dealloc__(self):
        c.lms_ctc_close(self.decoder)

    @property
    def unit(self):
        return CTC_UNITS[self.info.unit]

    @property
    def separator(self):
        return "" if self.info.is_unspaced else " "

    @property
    def has_known_words(self):
        return self.info.has_known_words

    @property
    def doubt(self):
        """Why the model may do harm with these labels, or None."""
        return text_of(self.info.doubt) if self.info.doubt else None

    @property
    def lexicon_words(self):
        return self.info.lexicon_words

    @property
    def lines_left_out(self):
        """How many lines of the lexicon could not be used, and the number of the first."""
        return self.info.lines_left_out, self.info.first_line_left_out


@cython.final
cdef class Hotwords:
    cdef c.lms_hotwords* hotwords
    cdef readonly list left_out

    def __cinit__(self, Tables tables not None, list phrases, tuple weights):
        cdef Strings given = Strings(phrases)
        cdef bytes packed = array("f", weights).tobytes()
        cdef const float* factors = <const float*><char*>packed if weights else NULL
        cdef bytearray flags = bytearray(len(phrases))
        check(
            c.lms_hotwords_open_with(
                tables.decoder, given.items, factors, len(phrases), <uint8_t*><char*>flags,
                &self.hotwords, NULL,
            )
        )
        self.left_out = [place for place, flag in enumerate(flags) if flag]

    def __dealloc__(self):
        c.lms_hotwords_close(self.hotwords)


@cython.final
cdef class Tally:
    """Counts, over many utterances, that show whether a model suits them."""

    cdef c.lms_ctc_tally counts


cdef tuple described(const c.lms_transcript* transcript, const char* on_bad_bytes):
    """Its words, their spans, their confidences, which are joined to the last, and two scores."""
    cdef size_t count = transcript.word_count
    return (
        tuple([text_of(word.text, on_bad_bytes) for word in transcript.words[:count]]),
        tuple([(word.begin, word.end) for word in transcript.words[:count]]),
        tuple([word.confidence for word in transcript.words[:count]]),
        tuple([word.is_joined for word in transcript.words[:count]]),
        transcript.score,
        transcript.logprob,
    )


@cython.final
@cython.no_gc_clear
cdef class Search:
    """One utterance after another. Only one thread may use it at a time."""

    cdef Tables tables
    cdef Hotwords hotwords
    cdef c.lms_ctc_stream* stream
    cdef size_t frames_at_once
    cdef list settled

    def __cinit__(self, Tables tables not None, c.lms_ctc_options options, Hotwords hotwords):
        cdef const c.lms_hotwords* favoured = NULL if hotwords is None else hotwords.hotwords
        self.tables, self.hotwords, self.settled = tables, hotwords, []
        self.frames_at_once = WORK_AT_ONCE // options.beam_width + 1
        check(c.lms_ctc_start(tables.decoder, &options, favoured, &self.stream))

    def __dealloc__(self):
        c.lms_ctc_stop(self.stream)

    def restart(self, State state):
        """Start an utterance in this state, or if it is None, in a new document."""
        if state is None:
            check(c.lms_ctc_restart(self.stream, NULL))
            return
        self.tables.engine.check_state(state)
        cdef lms_predictor position = self.tables.engine.at(state)
        check(c.lms_ctc_restart_at(self.stream, &position))
        self.recall(state)

    def recall(self, State state not None):
        """Let the next utterance go on from the rare words that led to this state."""
        if state.heard:
            check(c.lms_ctc_recall(self.stream, state.heard, len(state.heard)))

    def push(self, frames):
        """Search a C-ordered array of floats with a column for each label. False, with none of it
        used, if it holds a value that is no score."""
        cdef Py_buffer view
        PyObject_GetBuffer(frames, &view, PyBUF_C_CONTIGUOUS)
        try:
            return self.push_bytes(<const char*>view.buf, view.len, view.itemsize)
        finally:
            PyBuffer_Release(&view)

    cdef bint push_bytes(self, const char* frames, size_t size, size_t value_size) except -1:
        cdef c.lms_precision precision = (
            c.LMS_FLOAT16 if value_size == 2 else c.LMS_FLOAT32 if value_size == 4
            else c.LMS_FLOAT64
        )
        cdef size_t width = self.tables.width, left = size // (width * value_size), count
        cdef c.lms_transcript words
        cdef lms_status status
        if left > self.frames_at_once:
            if c.lms_ctc_check(self.tables.decoder, frames, left, precision) != LMS_OK:
                return False
        while left:
            count = min(left, self.frames_at_once)
            with nogil:
                status = c.lms_ctc_push(self.stream, frames, count, precision, &words)
            if status not in (LMS_OK, LMS_ERROR_MEMORY):
                return False
            check(status)
            if words.word_count:
                self.settled += zip(*described(&words, self.tables.on_bad_bytes)[:4])
            frames += count * width * value_size
            left -= count
            PyErr_CheckSignals()
        return True

    def take_settled(self):
        """Each word that has settled since the last call, with what `described` says of it."""
        settled, self.settled = self.settled, []
        return settled

    def guess(self):
        cdef c.lms_transcript words
        check(c.lms_ctc_guess(self.stream, &words))
        return described(&words, self.tables.on_bad_bytes)

    def finish(self):
        """The ways to go on from the settled words, each with the model's state after it."""
        cdef const c.lms_transcript* endings
        cdef size_t count, place
        cdef lms_status status
        cdef State state
        cdef lms_predictor position
        with nogil:
            status = c.lms_ctc_finish(self.stream, &endings, &count)
        check(status)
        cdef const char* heard = c.lms_ctc_heard(self.stream, &place)
        cdef bytes rare_words = heard[:place]
        found = []
        for place in range(count):
            state = self.tables.engine.empty_state()
            position = self.tables.engine.at(state)
            check(c.lms_ctc_predictor_after(self.stream, place, &position))
            state.heard = rare_words
            found.append((*described(&endings[place], self.tables.on_bad_bytes), state))
        return found

    def doubt(self, Tally tally not None):
        """Add the finished utterances to a tally, and say why the model may be doing harm."""
        cdef const char* doubt = c.lms_ctc_doubt(self.stream, &tally.counts)
        return text_of(doubt) if doubt else None
