"""A source of candidates as the runtime searches it: arcs in one model's ids."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t

from lmstore.runtime cimport LMS_ERROR_MEMORY, LMS_OK, lms_status
from lmstore.runtime cimport searches as c

from array import array

from lmstore.decode.stack.lattice import PackedLattice, split_words
from lmstore.errors import InputError, ModelFileError, OptionError
from lmstore.tokens.special import spell, unspell

LONGEST_WORD = c.LMS_LONGEST_WORD
LONGEST_UNKNOWN_WORD = c.LMS_LONGEST_UNKNOWN_WORD

# A stream keeps a little for every position up to a candidate's end.
cdef int64_t FURTHEST_OVERHANG = 1 << 24


cdef int check(lms_status status) except -1:
    if status == LMS_ERROR_MEMORY:
        raise MemoryError()
    if status != LMS_OK:
        raise InputError("the lattice passes the limit of 2 billion positions")
    return 0


# The engine's allocator frees the lattice, so the collector must not clear it first.
@cython.no_gc_clear
cdef class Arcs:
    def __dealloc__(self):
        c.lms_lattice_close(self.lattice)

    cdef tuple words_of(self, const lms_arc* arc):
        raise NotImplementedError


@cython.final
@cython.no_gc_clear
cdef class SourceArcs(Arcs):
    """The candidates of any Source."""

    # Each phrase's number by its text, and its words by its number.
    cdef dict numbers
    cdef list phrases
    cdef int64_t length

    def __init__(self, Engine engine not None, source):
        self.engine, self.numbers, self.phrases = engine, {}, []
        self.length = max(source.length, 0)
        check(c.lms_lattice_open(&engine.mapped.model, min(self.length, 1U << 31), &self.lattice))
        if type(source) is PackedLattice:
            self.add_packed(source.words, *source.columns)
            return
        for position in range(self.length):
            for word, score, end in source.candidates(position):
                end = min(end, self.length + FURTHEST_OVERHANG)
                self.add(position, word, self.phrase(word), score, end)

    def add_packed(
        self,
        list words,
        const int64_t[::1] first_arcs,
        const int64_t[::1] word_numbers,
        const double[::1] scores,
        const int64_t[::1] ends,
    ):
        cdef list phrases = [self.phrase(word) for word in words]
        cdef int64_t position, arc, number
        for position in range(self.length):
            for arc in range(first_arcs[position], first_arcs[position + 1]):
                number = word_numbers[arc]
                self.add(position, words[number], phrases[number], scores[arc], ends[arc])

    cdef int add(
        self, int64_t position, word, uint32_t phrase, double score, int64_t end
    ) except -1:
        if end <= position or not score < INFINITY:
            raise InputError(f"candidate {word!r} at {position} must move on, and have a score")
        cdef lms_arc arc = lms_arc(position, end, phrase, score)
        return check(c.lms_lattice_add_arc(self.lattice, &arc))

    cdef object phrase(self, text):
        """The number of a candidate's text, which many arcs may share."""
        cdef uint32_t number
        known = self.numbers.get(text)
        if known is not None:
            return known
        words = tuple([word for word in split_words(text or "") if word not in ("<s>", "</s>")])
        tokens = self.engine.rules.kind.tokens_of(self.rewritten(words))
        cdef bytes ids = array("I", [self.engine.id_of(token) for token in tokens]).tobytes()
        cdef bytes spelled = (text or "").encode("utf-8", "surrogatepass")
        check(c.lms_lattice_add_phrase(
            self.lattice, spelled, len(spelled), <uint32_t*><char*>ids, len(ids) >> 2, &number
        ))
        self.phrases.append(words)
        self.numbers[text] = number
        return number

    cdef object rewritten(self, tuple words):
        """Apply the rules that no single token gets: those for prose, and any for pieces."""
        if self.engine.rules.prose:
            text = self.engine.rules.sentences(unspell(" ".join(words)), self.engine.mapped)
            return list(map(spell, text.split()))
        if not self.engine.has_subwords:
            return words
        return [spell(self.engine.rules.rewrite(unspell(word))) for word in words]

    cdef tuple words_of(self, const lms_arc* arc):
        return self.phrases[arc.phrase]


@cython.final
@cython.no_gc_clear
cdef class Speller:
    """The runtime's segmenter: what it has learnt of a model's words."""

    cdef readonly Engine engine
    cdef c.lms_segmenter* segmenter

    def __cinit__(self, Engine engine not None):
        if engine.has_subwords:
            raise OptionError("putting spaces into text needs a model of words or of characters")
        self.engine = engine
        engine.mapped.prepare()
        cdef lms_status status = c.lms_segmenter_open(&engine.mapped.model, &self.segmenter)
        if status not in (LMS_OK, LMS_ERROR_MEMORY):
            raise ModelFileError("the model's vocabulary is damaged")
        check(status)

    def __dealloc__(self):
        c.lms_segmenter_close(self.segmenter)


@cython.final
@cython.no_gc_clear
cdef class TextArcs(Arcs):
    """The words that could start at each of a text's first `length` characters."""

    cdef str text

    def __init__(
        self, Speller speller not None, str text, uint32_t length, bytes spelled,
        const uint32_t[::1] offsets,
    ):
        """The text's character i, as the model spells it, is `spelled[offsets[i]:offsets[i+1]]`."""
        cdef const char* data = spelled
        cdef uint32_t count = len(text)
        cdef lms_status status
        self.engine, self.text = speller.engine, text
        with nogil:
            status = c.lms_segmenter_lattice(
                speller.segmenter, data, &offsets[0], count, length, &self.lattice
            )
        check(status)

    cdef tuple words_of(self, const lms_arc* arc):
        return (self.text[arc.begin:arc.end],) if arc.phrase else ()

    def leaving(self, uint32_t position):
        """The end and the score of each arc that leaves a position."""
        cdef lms_arc[<int>c.LMS_LONGEST_WORD] arcs
        cdef size_t count = c.lms_lattice_arcs(self.lattice, position, arcs, c.LMS_LONGEST_WORD)
        return [(arc.end, arc.score) for arc in arcs[:count]]
