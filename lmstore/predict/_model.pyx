"""Model, its Vocabulary and its Predictor."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint8_t, uint32_t

from lmstore.predict._lines cimport pass_over, score_line, score_lines, score_words
from lmstore.predict._state cimport State, copy_state
from lmstore.tokens._lexicon cimport DOCUMENT, EOS, MISSING

from collections.abc import Mapping

from lmstore.errors import QueryError, check_range
from lmstore.limits import MAX_THREADS
from lmstore.messages import Option
from lmstore.predict._state import from_bytes

cdef enum:
    AHEAD = 8


cdef class Model:
    """An open language model, as `lmstore.open` returns it.

    Use `score` for whole sentences, `predictor` for tokens that arrive one at a time, and
    `start` with `advance` in a search that keeps many hypotheses. All probabilities are log10.
    Threads and forked processes can share one Model. `path` is the absolute path of its file.
    """

    def __init__(self, Engine engine not None, str path, tuple reopen):
        self.engine, self.path, self.reopen = engine, path, reopen

    cdef Engine open_engine(self):
        if self.engine is None:
            raise QueryError(f"the model {self.path} is closed")
        return self.engine

    @property
    def _engine(self):
        return self.open_engine()

    @property
    def _rules(self):
        """The TextRules that its queries follow."""
        return self.open_engine().rules

    @property
    def _source(self):
        """The Store or the KenLMFile that it serves, or what stands in for one."""
        return self.open_engine().source

    @property
    def _lexicon(self):
        """What a Tokenizer looks its words up in."""
        return self.open_engine().mapped

    def _once(self, work_out):
        """Return `work_out(self)`, which is kept until the model changes or is closed."""
        cdef dict memo = self.open_engine().memo
        if work_out not in memo:
            memo[work_out] = work_out(self)
        return memo[work_out]

    def _replace_engine(self, Engine engine not None):
        """For a model that changes. Queries that are under way finish with the old engine."""
        self.engine = engine
        self._revision += 1

    def close(self):
        """Unmap the file, once the queries that are under way have ended."""
        self.engine = None

    @property
    def closed(self):
        """Whether `close` has been called. A closed model raises QueryError when it is used."""
        return self.engine is None

    def __enter__(self):
        self.open_engine()
        return self

    def __exit__(self, *exception):
        self.close()

    def __reduce__(self):
        self.open_engine()
        return self.reopen

    def __fspath__(self):
        self.open_engine()
        return self.path

    def __repr__(self):
        return f"<lmstore.Model {self.path!r}{', closed' if self.engine is None else ''}>"

    @property
    def order(self):
        """The length of the longest n-gram: 3 for a trigram model."""
        return self.open_engine().scorer.order

    @property
    def tokens(self):
        """What a token is: "word", "char" or "subword"."""
        return self.open_engine().rules.tokens

    def text_of(self, tokens):
        """Return the text that a list of the model's `tokens` spells, such as one from `sample`.

        A model of prose writes it as a person would, and also takes all that `tokenize` returns.
        """
        from lmstore.predict.texts import text_of

        return text_of(self._rules, tokens)

    def tokenize(self, text):
        """Return what the model's rules make of `text`: a list of tokens for each sentence.

        A word that the model lacks is shown as it would be spelled, though it scores as <unk>.
        """
        from lmstore.predict.texts import tokenize

        return tokenize(self._rules, self._lexicon, text)

    @property
    def vocab(self):
        """The model's words, with their ids."""
        self.open_engine()
        return Vocabulary(self)

    def predictor(self, bint bos=True):
        """Return a new Predictor at the start of a sentence, or with no context if not `bos`."""
        return Predictor(self, bos)

    def start(self, bint bos=True):
        """Return the state at the start of a sentence, or with no context if not `bos`."""
        return self.open_engine().start(bos)

    def restore(self, saved):
        """Return the state whose bytes, `saved`, came from `State.to_bytes` with this model."""
        cdef State state = from_bytes(saved)
        self.open_engine().check_state(state)
        return state

    def advance(self, State state, word):
        """Return log10 P(word | state), and the state after the word.

        `word` is a spelling or an id. `state` itself does not change.
        """
        cdef Engine engine = self.open_engine()
        cdef uint8_t matched
        engine.check_state(state)
        cdef uint32_t word_id = engine.id_of(word)
        state = copy_state(state)
        return engine.advance(state, word_id, &matched), state

    def advance_many(self, states, ids):
        """Do `advance` for each of `states` and its word in `ids`, faster than a loop would.

        Returns a float32 array of log10 probabilities, and a list of the new states.
        """
        import numpy as np

        cdef Engine engine = self.open_engine()
        cdef list following = list(states)
        cdef const uint32_t[::1] words = id_array(engine, ids)
        cdef Py_ssize_t count = len(following), i
        cdef uint8_t matched
        if words.shape[0] != count:
            raise QueryError(f"there are {count} states but {words.shape[0]} words")
        for i in range(count):
            engine.check_state(following[i])
            following[i] = copy_state(following[i])
        result = np.empty(count, np.float32)
        cdef float[::1] logprobs = result
        for i in range(count):
            if i + AHEAD < count:
                ahead = (<State>following[i + AHEAD]).data
                engine.scorer.methods.expect(engine.scorer, ahead, words[i + AHEAD])
            logprobs[i] = engine.advance(<State>following[i], words[i], &matched)
            PyErr_CheckSignals()
        return result, following

    def end(self, State state):
        """Return log10 P(</s> | `state`), and the state that starts the next sentence."""
        cdef Engine engine = self.open_engine()
        logprob, state = self.advance(state, EOS)
        engine.start_sentence(state)
        return logprob, state

    def logprobs(self, state, out=None, ids=None):
        """Return every word's log10 probability after `state`, as a float32 array indexed by id.

        A list of states gives a row for each. `ids` (words or ids) picks and orders the columns.
        `out` is a float32 array of the result's shape, to fill and return.
        """
        import numpy as np

        cdef Engine engine = self.open_engine()
        cdef list states = [state] if isinstance(state, State) else list(state)
        columns = None if ids is None else id_array(engine, ids)
        width = engine.mapped.size if columns is None else len(columns)
        shape = tuple([width] if isinstance(state, State) else [len(states), width])
        if out is None:
            out = np.empty(shape, np.float32)
        elif not isinstance(out, np.ndarray) or out.dtype != np.float32 or out.shape != shape:
            raise QueryError(f"out must be a float32 array of shape {shape}")
        elif not out.flags.writeable or (width > 1 and out.strides[out.ndim - 1] != 4):
            raise QueryError("out must be writable, and each of its rows contiguous")
        for each in states:
            engine.check_state(each)
        for each, row in zip(states, [out] if isinstance(state, State) else out):
            engine.fill(each, columns, row)
        return out

    def sample(self, State state, seed=None, *, temperature=1.0, max_words=100):
        """Return a list of words drawn at random after `state`, up to the end of the sentence.

        `seed` is a number or a `random.Random`. A `temperature` below 1 favours likely words,
        and one above 1 evens them out. It stops early after `max_words`.
        """
        from lmstore.predict.sampling import sample

        return sample(self, state, seed, temperature, max_words)

    def top(self, State state, Py_ssize_t k=10, prefix=""):
        """Return the `k` likeliest words after `state` that start with `prefix`.

        The result is a list of (word, log10 probability), best first.
        """
        cdef Engine engine = self.open_engine()
        engine.check_state(state)
        return engine.top(state, k, prefix)

    def score(self, line, bint bos=True, bint eos=True):
        """Return the log10 probability of `line`, which is text or a list of tokens.

        With `bos` it starts a sentence, and with `eos` the sentence's end is scored too.
        """
        return score_line(self.open_engine(), line, bos, eos)

    def score_words(self, line, bint bos=True, bint eos=True):
        """Score `line` as `score` does, with the same `bos` and `eos`, but token by token.

        Returns a list of (word, log10 probability, length of the n-gram that matched). The word
        is the vocabulary's spelling, so it is "<unk>" for one that the model lacks.
        """
        return score_words(self.open_engine(), line, bos, eos)

    def score_many(self, lines, threads=1, *, bint bos=True, bint eos=True):
        """Return a list with the `score` of each of `lines`, faster than a loop would.

        `threads` share the work. `bos` and `eos` are as in `score`.
        """
        if isinstance(lines, (str, bytes)):
            raise TypeError("score_many takes a list of lines; use score for one")
        # Looping over a record or a table gives the names of its columns.
        if isinstance(lines, Mapping) or hasattr(lines, "columns"):
            raise TypeError(
                f"score_many takes a list of lines, not a {type(lines).__name__}; "
                'pass the column that holds them, such as data["text"]'
            )
        check_range(Option("threads"), threads, 1, MAX_THREADS)
        return score_lines(self.open_engine(), list(lines), bos, eos, threads)


cdef object id_array(Engine engine, object words):
    """Spellings or ids as a checked uint32 array."""
    import numpy as np

    if isinstance(words, (str, bytes)):
        raise TypeError("expected a list of words or ids, not one string")
    if isinstance(words, np.ndarray) and words.ndim == 1 and words.dtype.kind in "iu":
        if len(words):
            engine.checked_id(words.min())
            engine.checked_id(words.max())
        return np.ascontiguousarray(words, np.uint32)
    return np.array([engine.id_of(word) for word in words], np.uint32)


@cython.final
cdef class Vocabulary:
    """A model's words. It has a length, and works with `in` and `for`.

    Ids count from 0, and the first three are <unk>, <s> and </s>.
    """

    cdef Model model

    def __cinit__(self, Model model not None):
        self.model = model

    def __len__(self):
        return self.model.open_engine().mapped.size

    def __contains__(self, word):
        cdef Engine engine = self.model.open_engine()
        return isinstance(word, (str, bytes)) and engine.find(word) != MISSING

    def __iter__(self):
        self.model.open_engine().mapped.require_words("listing the vocabulary")
        return map(self.word, range(len(self)))

    @property
    def has_words(self):
        """False for a KenLM file with only hashes of its words, which can score but not spell."""
        return self.model.open_engine().mapped.has_words

    def id(self, word):
        """Return the id of `word`. One that the model lacks gets 0, the id of <unk>."""
        if not isinstance(word, (str, bytes)):
            raise TypeError(f"expected text, not {type(word).__name__}")
        return self.model.open_engine().id_of(word)

    def ids(self, words):
        """Return the `id` of each of `words`, as a uint32 array."""
        return id_array(self.model.open_engine(), words)

    def word(self, id):
        """Return the spelling of the word that has this `id`."""
        cdef Engine engine = self.model.open_engine()
        return engine.word_of(engine.checked_id(id))


@cython.final
@cython.freelist(16)
cdef class Predictor:
    """A position in a stream of tokens, from `Model.predictor`. Give each thread its own.

    `model` is its Model, and `logprob` is the sum of all that `feed` and `end` have returned.
    """

    cdef readonly Model model
    cdef State position
    cdef readonly double logprob

    def __cinit__(self, Model model not None, bint bos=True):
        self.model, self.position = model, model.open_engine().start(bos)

    def feed(self, word):
        """Return log10 P(word | the words so far), and move past `word`, a spelling or an id."""
        cdef Engine engine = self.model.open_engine()
        cdef uint8_t matched
        cdef uint32_t word_id = engine.id_of(word)
        cdef float logprob = engine.advance(self.position, word_id, &matched)
        self.logprob += logprob
        return logprob

    def peek(self, word):
        """Return what `feed` would return for `word`, without moving."""
        cdef Engine engine = self.model.open_engine()
        cdef uint32_t word_id = engine.id_of(word)
        return engine.scorer.methods.peek(engine.scorer, self.position.data, word_id)

    def top(self, Py_ssize_t k=10, prefix=""):
        """Return the `k` likeliest next words that start with `prefix`.

        The result is a list of (word, log10 probability), best first.
        """
        return self.model.open_engine().top(copy_state(self.position), k, prefix)

    def end(self):
        """Return log10 P(</s> | the words so far), and move to the document's next sentence."""
        cdef Engine engine = self.model.open_engine()
        logprob = self.feed(EOS)
        engine.start_sentence(self.position)
        return logprob

    def prime(self, text):
        """Move past the earlier `text` without adding to `logprob`. Newlines end its sentences."""
        cdef State state = copy_state(self.position)
        pass_over(self.model.open_engine(), state, text)
        self.position = state

    def reset(self):
        """Start a new document, with `logprob` at 0."""
        self.position, self.logprob = self.model.open_engine().start(True), 0

    def fork(self):
        """Return a copy that moves on independently of this one."""
        cdef Predictor branch = Predictor.__new__(Predictor, self.model, False)
        branch.position, branch.logprob = copy_state(self.position), self.logprob
        return branch

    def __copy__(self):
        return self.fork()

    def __reduce__(self):
        return Predictor, (self.model,), (self.state, self.logprob)

    def __setstate__(self, saved):
        self.state, self.logprob = saved

    @property
    def state(self):
        """The State at this position. Assign an earlier one to go back to it."""
        self.model.open_engine()
        return copy_state(self.position)

    @state.setter
    def state(self, State state):
        self.model.open_engine().check_state(state)
        self.position = copy_state(state)

    def _run(self, const uint32_t[::1] ids):
        """Feed a tokenizer's ids: each one's log10 and the order matched, as array views."""
        cdef Engine engine = self.model.open_engine()
        cdef size_t count = ids.shape[0], i
        for i in range(count):
            if ids[i] != DOCUMENT and ids[i] >= engine.mapped.size:
                engine.checked_id(ids[i])
        logprobs, matched = bytearray(4 * count), bytearray(count)
        cdef char* logprobs_out = logprobs
        cdef uint8_t* matched_out = matched
        cdef State state = copy_state(self.position)
        if count:
            engine.run(state, &ids[0], count, <float*>logprobs_out, matched_out)
        self.position = state
        for i in range(count):
            self.logprob += (<float*>logprobs_out)[i]
        return memoryview(logprobs).cast("f"), memoryview(matched)
