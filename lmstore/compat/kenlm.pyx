"""A stand-in for the `kenlm` module, with the same classes, methods and scores.

To move a program over, replace `import kenlm` with `from lmstore.compat import kenlm`.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject_RichCompare
from libc.stdint cimport uint8_t, uint32_t

from lmstore.predict cimport _model, _state
from lmstore.predict._engine cimport Engine
from lmstore.predict._lines cimport Run, run_line
from lmstore.tokens._lexicon cimport BOS, EOS, UNK

import os

from lmstore.errors import Error, FileError
from lmstore.tasks.open import open_with
from lmstore.tokens.special import CHARACTER_MARKS, spell, unspell


class LoadMethod:
    """The values of `Config.load_method`.

    `LAZY` reads pages as they are needed. `POPULATE_OR_LAZY`, `POPULATE_OR_READ`, `READ` and
    `PARALLEL_READ` all read the whole file at once.
    """

    LAZY, POPULATE_OR_LAZY, POPULATE_OR_READ, READ, PARALLEL_READ = range(5)


class ARPALoadComplain:
    """The values of `Config.arpa_complain`.

    `ALL` warns that an ARPA file is converted each time it is opened; `EXPENSIVE` and `NONE` do
    not.
    """

    ALL, EXPENSIVE, NONE = range(3)


cdef class Config:
    """Options for opening a Model.

    `load_method` is a LoadMethod, and `arpa_complain` is an ARPALoadComplain. `show_progress` is
    accepted, and has no effect.
    """

    cdef public int load_method, arpa_complain
    cdef public bint show_progress

    def __init__(self):
        self.load_method, self.show_progress = LoadMethod.POPULATE_OR_READ, True


cdef class FullScoreReturn:
    """What `Model.BaseFullScore` found for one word.

    `log_prob` is its log10 probability, `ngram_length` is the length of the n-gram that matched,
    and `oov` is whether the word is unknown.
    """

    cdef readonly float log_prob
    cdef readonly int ngram_length
    cdef readonly bint oov

    def __cinit__(self, log_prob, ngram_length, oov):
        self.log_prob, self.ngram_length, self.oov = log_prob, ngram_length, oov

    def __repr__(self):
        return f"FullScoreReturn({self.log_prob!r}, {self.ngram_length!r}, {self.oov!r})"


@cython.freelist(64)
@cython.no_gc
cdef class State:
    """The context of the next word, which a Model's methods overwrite.

    A new State has no context. States can be compared, hashed, copied and pickled.
    """

    cdef _state.State held

    cdef bytes key(self):
        """Zeros stand for no context, so a new box equals one that was told so."""
        return b"" if self.held is None else _state.state_bytes(self.held).rstrip(b"\0")

    def __richcmp__(self, other, int operation):
        if not isinstance(other, State):
            return NotImplemented
        return PyObject_RichCompare(self.key(), (<State>other).key(), operation)

    def __hash__(self):
        return hash(self.key())

    def __copy__(self):
        cdef State copy = State.__new__(State)
        copy.held = self.held
        return copy

    def __deepcopy__(self, memo=None):
        return self.__copy__()

    def __reduce__(self):
        return State, (), (self.held,)

    def __setstate__(self, saved):
        self.held, = saved


cdef class Model:
    """A language model with the methods of `kenlm.Model`.

    `path` is a store, a KenLM binary, any other file that `lmstore convert` reads, or an open
    lmstore.Model. `config` says how to load it. The attribute `model` is the lmstore.Model
    underneath.
    """

    cdef public bytes path
    cdef readonly _model.Model model
    # Whether the model's file had these words; KenLM takes one that it lacks for <unk>.
    cdef bint has_bos, has_eos
    # A model that was open already may be a mix, or have a tokenizer, which no path records.
    cdef bint was_open

    def __init__(self, path, Config config=None):
        self.was_open = isinstance(path, _model.Model)
        lazy = config is not None and config.load_method == LoadMethod.LAZY
        access = "lazy" if lazy else "preload"
        advise = config is None or config.arpa_complain == ARPALoadComplain.ALL
        self.path = os.path.abspath(os.fsencode(path.path if self.was_open else path))
        try:
            self.model = (
                path if self.was_open
                else open_with(self.path, access, like_kenlm=True, advise=advise)
            )
        except OSError:
            raise
        except Error as error:
            opening = f"Cannot read model '{os.fsdecode(path)}' ("
            raise FileError(opening + error.message + ")") from error
        spelled = self.engine().manifest.training.get("special_words", {})
        self.has_bos, self.has_eos = [spelled.get(mark, mark) == mark for mark in ("<s>", "</s>")]

    cdef inline Engine engine(self):
        if self.model is None:
            raise TypeError("Model.__init__ was not called")
        return self.model.open_engine()

    @property
    def order(self):
        """The length of the model's longest n-grams."""
        return self.engine().scorer.order

    cdef inline uint32_t id_of(self, Engine engine, object word) except? 0xFFFFFFFF:
        cdef uint32_t found = engine.id_of(word)
        if found == UNK and has_nul(word):
            found = engine.id_of(before_nul(word))
        if (found == BOS and not self.has_bos) or (found == EOS and not self.has_eos):
            return UNK
        return found

    def score(self, sentence, bos=True, eos=True):
        """Return the log10 probability of `sentence`, whose words are parted by white space.

        With `bos` it starts after <s>, and with `eos` the score includes </s>. The sum is made in
        float32, as KenLM's is.
        """
        cdef float total = 0, logprob
        cdef Engine engine = self.engine()
        cdef Run run
        cdef size_t i
        if needs_care(engine, sentence):
            sentence = before_nul(sentence) if bos and eos else sentence
            for logprob, _, _ in self.full_scores(sentence, bos, eos):
                total += logprob
            return total
        run = run_line(engine, engine.start(False), sentence, bos, eos)
        for i in range(run.count):
            total += run.logprobs[i]
        return total

    def perplexity(self, sentence):
        """Return the perplexity of `sentence`, with </s> counted as one of its tokens."""
        return 10.0 ** (-self.score(sentence) / len(list(self.full_scores(sentence))))

    def full_scores(self, sentence, bos=True, eos=True):
        """Iterate over (log10 probability, n-gram length, is unknown) for each token of `sentence`.

        With `bos` it starts after <s>, and with `eos` the last token is </s>.
        """
        cdef Engine engine = self.engine()
        cdef _state.State state = engine.start(bos)
        cdef uint8_t matched
        cdef uint32_t word
        cdef Run run
        words = None
        if needs_care(engine, sentence):
            words = (unspell(sentence) if isinstance(sentence, str) else sentence).split()
        if words is None or (engine.characters and not all(map(is_character, words))):
            run = run_line(engine, engine.start(False), sentence, bos, eos)
            return iter([
                (run.logprobs[i], run.matched[i], run.ids[i] == UNK)
                for i in range(run.count)
                if run.matched[i]
            ])
        scores = []
        for word in [self.id_of(engine, spelling) for spelling in words] + [EOS] * bool(eos):
            scores.append((engine.advance(state, word, &matched), matched, word == UNK))
            PyErr_CheckSignals()
        return iter(scores)

    def BeginSentenceWrite(self, State state not None):
        """Set `state` to the start of a sentence, just after <s>."""
        state.held = self.engine().start(True)

    def NullContextWrite(self, State state not None):
        """Set `state` to no context at all."""
        self.engine()
        state.held = None

    cdef inline float step(
        self, Engine engine, State before, uint32_t word, State after, uint8_t* matched
    ) except? 1:
        cdef _state.State state
        if before.held is None or (before.held.owner != engine.fingerprint and not before.key()):
            state = engine.start(False)
        else:
            engine.check_state(before.held)
            state = _state.copy_state(before.held)
        after.held = state
        return engine.advance(state, word, matched)

    def BaseScore(self, State in_state not None, str word not None, State out_state not None):
        """Return the log10 probability of `word` after `in_state`, and move `out_state` past it."""
        cdef Engine engine = self.engine()
        cdef uint8_t matched
        return self.step(engine, in_state, self.id_of(engine, word), out_state, &matched)

    def BaseFullScore(self, State in_state not None, str word not None, State out_state not None):
        """Score `word` from `in_state` to `out_state` as `BaseScore` does; return the details."""
        cdef Engine engine = self.engine()
        cdef uint8_t matched
        cdef uint32_t word_id = self.id_of(engine, word)
        cdef float logprob = self.step(engine, in_state, word_id, out_state, &matched)
        return FullScoreReturn(logprob, matched, word_id == UNK)

    def __contains__(self, word):
        if not isinstance(word, (str, bytes)):
            raise TypeError(f"expected text, not {type(word).__name__}")
        return self.id_of(self.engine(), word) != UNK

    def __repr__(self):
        return f"<Model from {os.path.basename(self.path)}>"

    def __reduce__(self):
        return Model, (self.model if self.was_open else self.path,)


class LanguageModel(Model):
    """KenLM's older name for Model."""


cdef bint needs_care(Engine engine, object sentence) except -1:
    """Whether KenLM may split it otherwise than lmstore does. To KenLM, <s> and </s> are
    words like any other, a NUL ends a string, and characters and pieces come spaced."""
    if not isinstance(sentence, (str, bytes)):
        raise TypeError(f"expected text, not {type(sentence).__name__}")
    if engine.characters or engine.has_subwords or has_nul(sentence):
        return True
    return (b"s>" if isinstance(sentence, bytes) else "s>") in sentence


cdef inline bint has_nul(object text) except -1:
    return (b"\0" if isinstance(text, bytes) else "\0") in text


cdef object before_nul(object text):
    return text.partition(b"\0" if isinstance(text, bytes) else "\0")[0]


def is_character(bytes word):
    return len(spell(word)) == 1 or word in CHARACTER_MARKS
