"""The runtime's CTC decoder, its hotwords and its streams, as Python objects."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport strlen

from lmstore.predict._engine cimport Engine
from lmstore.predict._state cimport State
from lmstore.runtime cimport LMS_ERROR_MEMORY, LMS_OK, lms_problem, lms_state, lms_status
from lmstore.runtime cimport searches as c

from lmstore.errors import InputError, OptionError

# Frames times the beam's width between looks for Ctrl-C.
cdef size_t WORK_AT_ONCE = 1 << 15


def default_options():
    return c.lms_ctc_defaults()


cdef str text_of(const char* text):
    return text[:strlen(text)].decode("utf-8", "surrogateescape")


cdef int check(lms_status status) except -1:
    if status == LMS_ERROR_MEMORY:
        raise MemoryError()
    if status != LMS_OK:
        raise OptionError("a setting of the CTC search is out of range")
    return 0


@cython.final
cdef class Strings:
    """A list of bytes as an array of C strings."""

    cdef const char** items
    cdef list owned

    def __cinit__(self, list texts):
        self.owned = list(texts)
        self.items = <const char**>PyMem_Malloc(len(texts) * sizeof(char*))
        if not self.items:
            raise MemoryError()
        cdef bytes text
        for place, text in enumerate(self.owned):
            self.items[place] = text

    def __dealloc__(self):
        PyMem_Free(self.items)


# These are freed in the order of their use, so the collector must not clear what they hold.
@cython.final
@cython.no_gc_clear
cdef class Tables:
    """All that is worked out once for a model and some labels. Threads may share it."""

    cdef readonly Engine engine
    cdef c.lms_ctc* decoder
    cdef size_t width

    def __cinit__(self, Engine engine not None, list labels, list spellings, blank):
        cdef Strings given = Strings(labels), spelled = Strings(spellings)
        cdef size_t index = c.LMS_FIND_BLANK if blank is None else blank
        cdef lms_problem problem
        cdef lms_status status
        self.engine, self.width = engine, len(labels)
        engine.mapped.require_words("looking ahead in a CTC search")
        engine.mapped.prepare()
        with nogil:
            status = c.lms_ctc_open(
                &engine.mapped.model, given.items, spelled.items, self.width, index,
                &self.decoder, &problem,
            )
        if status not in (LMS_OK, LMS_ERROR_MEMORY):
            raise InputError(f"{text_of(problem.subject)} {text_of(problem.cause)}")
        check(status)

    def __dealloc__(self):
        c.lms_ctc_close(self.decoder)

    @property
    def unit(self):
        """What the model scores: "word", "character" or "piece"."""
        names = {c.LMS_CTC_WORDS: "word", c.LMS_CTC_CHARACTERS: "character"}
        return names.get(c.lms_ctc_describe(self.decoder).unit, "piece")

    @property
    def separator(self):
        """What stands between words in a text. Labels that never mark an edge get nothing."""
        return "" if c.lms_ctc_describe(self.decoder).is_unspaced else " "


@cython.final
cdef class Hotwords:
    cdef c.lms_hotwords* hotwords

    def __cinit__(self, Tables tables not None, list phrases):
        cdef Strings given = Strings(phrases)
        cdef lms_problem problem
        cdef lms_status status = c.lms_hotwords_open(
            tables.decoder, given.items, len(phrases), &self.hotwords, &problem
        )
        if status not in (LMS_OK, LMS_ERROR_MEMORY):
            raise InputError(f"the hotword {text_of(problem.subject)!r} {text_of(problem.cause)}")
        check(status)

    def __dealloc__(self):
        c.lms_hotwords_close(self.hotwords)


cdef tuple described(const c.lms_transcript* transcript):
    """Its words, their spans, their confidences, and its two scores."""
    cdef size_t count = transcript.word_count
    return (
        tuple([text_of(word.text) for word in transcript.words[:count]]),
        tuple([(word.begin, word.end) for word in transcript.words[:count]]),
        tuple([word.confidence for word in transcript.words[:count]]),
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

    def __cinit__(
        self, Tables tables not None, c.lms_ctc_options options, Hotwords hotwords, State state
    ):
        cdef const c.lms_hotwords* favoured = NULL if hotwords is None else hotwords.hotwords
        self.tables, self.hotwords, self.settled = tables, hotwords, []
        self.frames_at_once = WORK_AT_ONCE // options.beam_width + 1
        check(c.lms_ctc_start(tables.decoder, &options, favoured, &self.stream))
        if state is not None:
            tables.engine.check_state(state)
            check(c.lms_ctc_restart(self.stream, <lms_state*>state.data))

    def __dealloc__(self):
        c.lms_ctc_stop(self.stream)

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
                self.settled += zip(*described(&words)[:3])
            frames += count * width * value_size
            left -= count
            PyErr_CheckSignals()
        return True

    def take_settled(self):
        """Each word that has settled since the last call, with its span and its confidence."""
        settled, self.settled = self.settled, []
        return settled

    def guess(self):
        cdef c.lms_transcript words
        check(c.lms_ctc_guess(self.stream, &words))
        return described(&words)

    def finish(self):
        """The ways to go on from the settled words, each with the model's state after it."""
        cdef const c.lms_transcript* endings
        cdef size_t count, place
        cdef lms_status status
        cdef State state
        with nogil:
            status = c.lms_ctc_finish(self.stream, &endings, &count)
        check(status)
        found = []
        for place in range(count):
            state = self.tables.engine.empty_state()
            check(c.lms_ctc_state_after(self.stream, place, <lms_state*>state.data))
            found.append((*described(&endings[place]), state))
        return found
