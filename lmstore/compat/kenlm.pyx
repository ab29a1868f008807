"""The interface of the `kenlm` module: `from lmstore.compat import kenlm` is the migration."""

cimport cython
from cpython.object cimport PyObject_RichCompare
from libc.stdint cimport uint8_t, uint32_t

from lmstore.predict cimport _model, _state
from lmstore.predict._engine cimport Engine
from lmstore.predict._lines cimport Run, run_line
from lmstore.text._lexicon cimport EOS, UNK

import os

from lmstore.errors import Error, FileError
from lmstore.tasks.opening import open_any


class LoadMethod:
    LAZY, POPULATE_OR_LAZY, POPULATE_OR_READ, READ, PARALLEL_READ = range(5)


class ARPALoadComplain:
    ALL, EXPENSIVE, NONE = range(3)


cdef class Config:
    """LAZY maps the file lazily, and every other load method preloads it."""

    cdef public int load_method, arpa_complain
    cdef public bint show_progress

    def __init__(self):
        self.load_method, self.show_progress = LoadMethod.POPULATE_OR_READ, True


cdef class FullScoreReturn:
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
    """A box that the model writes states into. A new one holds no context."""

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

    def __reduce__(self):
        return State, (), (self.held,)

    def __setstate__(self, saved):
        self.held, = saved


cdef class Model:
    """Takes a store, an ARPA file, or any other model that `lmstore convert` reads."""

    cdef public bytes path
    cdef readonly _model.Model model

    def __init__(self, path, Config config=None):
        lazy = config is not None and config.load_method == LoadMethod.LAZY
        self.path = os.path.abspath(os.fsencode(path))
        try:
            self.model = open_any(os.fsdecode(self.path), "lazy" if lazy else "preload")
        except OSError:
            raise
        except Error as error:
            raise FileError(f"Cannot read model '{os.fsdecode(path)}' ({error})") from error

    cdef inline Engine engine(self):
        if self.model is None:
            raise TypeError("Model.__init__ was not called")
        return self.model.open_engine()

    @property
    def order(self):
        return self.engine().scorer.order

    def score(self, sentence, bos=True, eos=True):
        """The log10 probability of a sentence, summed in float32 as KenLM does."""
        cdef float total = 0, logprob
        cdef Engine engine = self.engine()
        cdef Run run
        cdef size_t i
        if has_boundary(sentence):
            for logprob, _, _ in self.full_scores(sentence, bos, eos):
                total += logprob
            return total
        run = run_line(engine, engine.start(False), sentence, bos, eos)
        for i in range(run.count):
            total += run.logprobs[i]
        return total

    def perplexity(self, sentence):
        return 10.0 ** (-self.score(sentence) / len(list(self.full_scores(sentence))))

    def full_scores(self, sentence, bos=True, eos=True):
        """For each token: its log10 probability, the order matched, and whether it is unknown."""
        cdef Engine engine = self.engine()
        cdef _state.State state = engine.start(bos)
        cdef uint8_t matched
        cdef uint32_t word
        cdef Run run
        if engine.characters or not has_boundary(sentence):
            run = run_line(engine, engine.start(False), sentence, bos, eos)
            return iter([
                (run.logprobs[i], run.matched[i], run.ids[i] == UNK)
                for i in range(run.count)
                if run.matched[i]
            ])
        # KenLM scores <s> and </s> in a sentence like any other word.
        words = (sentence.encode() if isinstance(sentence, str) else sentence).split()
        scores = []
        for word in [engine.id_of(spelling) for spelling in words] + [EOS] * bool(eos):
            scores.append((engine.scorer.advance(state.data, word, &matched), matched, word == UNK))
        return iter(scores)

    def BeginSentenceWrite(self, State state not None):
        state.held = self.engine().start(True)

    def NullContextWrite(self, State state not None):
        state.held = self.engine().start(False)

    cdef inline float step(
        self, Engine engine, State before, uint32_t word, State after, uint8_t* matched
    ) except? 1:
        cdef _state.State state
        if before.held is None:
            state = engine.start(False)
        else:
            engine.check_state(before.held)
            state = _state.copy_state(before.held)
        after.held = state
        return engine.scorer.advance(state.data, word, matched)

    def BaseScore(self, State in_state not None, str word not None, State out_state not None):
        cdef Engine engine = self.engine()
        cdef uint8_t matched
        return self.step(engine, in_state, engine.id_of(word), out_state, &matched)

    def BaseFullScore(self, State in_state not None, str word not None, State out_state not None):
        cdef Engine engine = self.engine()
        cdef uint8_t matched
        cdef uint32_t word_id = engine.id_of(word)
        cdef float logprob = self.step(engine, in_state, word_id, out_state, &matched)
        return FullScoreReturn(logprob, matched, word_id == UNK)

    def __contains__(self, word):
        return UNK < self.engine().find(word) < self.engine().vocabulary.size

    def __repr__(self):
        return f"<Model from {os.path.basename(self.path)}>"

    def __reduce__(self):
        return Model, (self.path,)


class LanguageModel(Model):
    """KenLM's older name for Model."""


cdef bint has_boundary(object sentence) except -1:
    return (b"s>" if isinstance(sentence, bytes) else "s>") in sentence
