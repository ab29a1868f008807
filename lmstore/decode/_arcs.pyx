"""A source of candidates as the runtime searches it: arcs in one model's ids."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t

from lmstore.runtime cimport LMS_ERROR_MEMORY, LMS_OK, lms_allocator, lms_status
from lmstore.runtime cimport decoders as c

from lmstore.decode.lattice import PackedLattice, split_words
from lmstore.errors import InputError, ModelFileError, OptionError
from lmstore.tokens.special import spell, unspell

LONGEST_WORD = c.LMS_LONGEST_WORD
LONGEST_UNKNOWN_WORD = c.LMS_LONGEST_UNKNOWN_WORD

# A stream keeps a little for every position up to a candidate's end.
cdef int64_t FURTHEST_OVERHANG = 1 << 24


cdef int need(bint has_room) except -1:
    if not has_room:
        raise MemoryError()
    return 0


# The engine's allocator frees the lattice, so the collector must not clear it first.
@cython.no_gc_clear
cdef class Arcs:
    def __dealloc__(self):
        if self.engine is not None:
            c.lms_lattice_close(&self.lattice, &self.engine.mapped.model.allocator)

    cdef tuple words_of(self, uint32_t arc, uint32_t position):
        """The words of an arc, which leaves this position."""
        raise NotImplementedError


@cython.final
cdef class Phrase:
    """A candidate's text, which many arcs may share."""

    cdef tuple words
    cdef c.lms_arc arc


@cython.final
@cython.no_gc_clear
cdef class SourceArcs(Arcs):
    """The candidates of any Source."""

    cdef const lms_allocator* allocator
    cdef dict phrases
    cdef list arc_words
    cdef int64_t length

    def __init__(self, Engine engine not None, source):
        self.engine, self.allocator = engine, &engine.mapped.model.allocator
        self.phrases, self.arc_words, self.length = {}, [], max(source.length, 0)
        if type(source) is PackedLattice:
            self.add_packed(source.words, *source.columns)
        else:
            for position in range(self.length):
                need(c.lms_lattice_add_position(&self.lattice, self.allocator))
                for word, score, end in source.candidates(position):
                    end = min(end, self.length + FURTHEST_OVERHANG)
                    self.add(position, word, self.phrase(word), score, end)
        need(c.lms_lattice_add_position(&self.lattice, self.allocator))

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
            need(c.lms_lattice_add_position(&self.lattice, self.allocator))
            for arc in range(first_arcs[position], first_arcs[position + 1]):
                number = word_numbers[arc]
                self.add(position, words[number], phrases[number], scores[arc], ends[arc])

    cdef int add(self, int64_t position, word, Phrase phrase, double score, int64_t end) except -1:
        if end <= position or not score < INFINITY:
            raise InputError(f"candidate {word!r} at {position} must move on, and have a score")
        cdef c.lms_arc arc = phrase.arc
        arc.score, arc.end = score, end
        self.arc_words.append(phrase.words)
        return need(c.lms_lattice_add_arc(&self.lattice, self.allocator, arc))

    cdef Phrase phrase(self, text):
        cdef Phrase phrase = self.phrases.get(text)
        cdef bytes spelled
        cdef uint64_t signature = 0
        if phrase is not None:
            return phrase
        phrase = self.phrases[text] = Phrase()
        phrase.words = tuple([w for w in split_words(text or "") if w not in ("<s>", "</s>")])
        tokens = self.engine.rules.kind.tokens_of(self.rewritten(phrase.words))
        for word in phrase.words:
            spelled = word.encode("utf-8", "surrogatepass")
            signature = c.lms_sign_word(signature, spelled, len(spelled))
        phrase.arc = c.lms_arc(
            0, signature, 0, self.lattice.tokens.count, len(tokens), len(phrase.words)
        )
        for token in tokens:
            need(c.lms_lattice_add_token(&self.lattice, self.allocator, self.engine.id_of(token)))
        return phrase

    cdef object rewritten(self, tuple words):
        """Words that are to become pieces follow the text rules first, since pieces do not."""
        if not self.engine.has_subwords:
            return words
        return [spell(self.engine.rules.rewrite(unspell(word))) for word in words]

    cdef tuple words_of(self, uint32_t arc, uint32_t position):
        return self.arc_words[arc]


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
        need(status != LMS_ERROR_MEMORY)
        if status != LMS_OK:
            raise ModelFileError("the model's vocabulary is damaged")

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
        cdef c.lms_characters characters = c.lms_characters(
            <const uint8_t*>spelled, &offsets[0], len(text)
        )
        cdef bint has_room
        self.engine, self.text = speller.engine, text
        with nogil:
            has_room = c.lms_segmenter_lattice(speller.segmenter, characters, length, &self.lattice)
        need(has_room)

    cdef tuple words_of(self, uint32_t arc, uint32_t position):
        cdef const c.lms_arc* found = &self.lattice.arcs.items[arc]
        return (self.text[position:found.end],) if found.word_count else ()

    def leaving(self, uint32_t position):
        """The end and the score of each arc that leaves a position."""
        if position + 1 >= self.lattice.first_arcs.count:
            raise IndexError(position)
        cdef const uint32_t* first = self.lattice.first_arcs.items + position
        return [(arc.end, arc.score) for arc in self.lattice.arcs.items[first[0]:first[1]]]
