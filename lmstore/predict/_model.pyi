from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from typing import Any, Self, SupportsIndex, TypeAlias, TypeVar, final

import numpy as np
from numpy.typing import NDArray

from lmstore.binding._mapped import MappedModel
from lmstore.predict._engine import Engine, Source
from lmstore.predict._state import State
from lmstore.tokens.rules import TextRules

_T = TypeVar("_T")
_Text: TypeAlias = str | bytes
_Line: TypeAlias = _Text | Sequence[_Text | int]
_Word: TypeAlias = str | bytes | SupportsIndex

class Model:
    """An open language model, as `lmstore.open` returns it.

    Use `score` for whole sentences, `predictor` for tokens that arrive one at a time, and
    `start` with `advance` in a search that keeps many hypotheses. All probabilities are log10.
    Threads and forked processes can share one Model. `path` is the absolute path of its file.
    """
    def __init__(self, engine: Engine, path: str, reopen: tuple[Any, ...]) -> None: ...
    @property
    def path(self) -> str:
        """The absolute path of the model's file."""
    @property
    def _engine(self) -> Engine: ...
    @property
    def _rules(self) -> TextRules: ...
    @property
    def _source(self) -> Source: ...
    @property
    def _lexicon(self) -> MappedModel: ...
    def _once(self, work_out: Callable[[Model], _T]) -> _T: ...
    def __fspath__(self) -> str: ...
    @property
    def _revision(self) -> int: ...
    def _replace_engine(self, engine: Engine) -> None: ...
    def close(self) -> None:
        """Unmap the file, once the queries that are under way have ended."""
    @property
    def closed(self) -> bool:
        """Whether `close` has been called. A closed model raises QueryError when it is used."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *exception: object) -> None: ...
    @property
    def order(self) -> int:
        """The length of the longest n-gram: 3 for a trigram model."""
    @property
    def tokens(self) -> str:
        """What a token is: "word", "char" or "subword"."""
    @property
    def vocab(self) -> Vocabulary:
        """The model's words, with their ids."""
    def text_of(self, tokens: Iterable[str] | Iterable[Sequence[str]]) -> str:
        """Return the text that a list of the model's `tokens` spells, such as one from `sample`.

        A model of prose writes it as a person would, and also takes all that `tokenize` returns.
        """
    def tokenize(self, text: str | bytes) -> list[list[str]]:
        """Return what the model's rules make of `text`: a list of tokens for each sentence.

        A word that the model lacks is shown as it would be spelled, though it scores as <unk>.
        """
    def predictor(self, bos: bool = True) -> Predictor:
        """Return a new Predictor at the start of a sentence, or with no context if not `bos`."""
    def start(self, bos: bool = True) -> State:
        """Return the state at the start of a sentence, or with no context if not `bos`."""
    def restore(self, saved: bytes) -> State:
        """Return the state whose bytes, `saved`, came from `State.to_bytes` with this model."""
    def advance(self, state: State, word: _Word) -> tuple[float, State]:
        """Return log10 P(word | state), and the state after the word.

        `word` is a spelling or an id. `state` itself does not change.
        """
    def advance_many(
        self, states: Iterable[State], ids: Iterable[_Word]
    ) -> tuple[NDArray[np.float32], list[State]]:
        """Do `advance` for each of `states` and its word in `ids`, faster than a loop would.

        Returns a float32 array of log10 probabilities, and a list of the new states.
        """
    def end(self, state: State) -> tuple[float, State]:
        """Return log10 P(</s> | `state`), and the state that starts the next sentence."""
    def logprobs(
        self,
        state: State | Iterable[State],
        out: NDArray[np.float32] | None = None,
        ids: Iterable[_Word] | None = None,
    ) -> NDArray[np.float32]:
        """Return every word's log10 probability after `state`, as a float32 array indexed by id.

        A list of states gives a row for each. `ids` (words or ids) picks and orders the columns.
        `out` is a float32 array of the result's shape, to fill and return.
        """
    def sample(
        self,
        state: State,
        seed: int | Random | None = None,
        *,
        temperature: float = 1.0,
        max_words: int = 100,
    ) -> list[str]:
        """Return a list of words drawn at random after `state`, up to the end of the sentence.

        `seed` is a number or a `random.Random`. A `temperature` below 1 favours likely words,
        and one above 1 evens them out. It stops early after `max_words`.
        """
    def top(self, state: State, k: int = 10, prefix: _Text = "") -> list[tuple[str, float]]:
        """Return the `k` likeliest words after `state` that start with `prefix`.

        The result is a list of (word, log10 probability), best first.
        """
    def score(self, line: _Line, bos: bool = True, eos: bool = True) -> float:
        """Return the log10 probability of `line`, which is text or a list of tokens.

        With `bos` it starts a sentence, and with `eos` the sentence's end is scored too.
        """
    def score_words(
        self, line: _Line, bos: bool = True, eos: bool = True
    ) -> list[tuple[str, float, int]]:
        """Score `line` as `score` does, with the same `bos` and `eos`, but token by token.

        Returns a list of (word, log10 probability, length of the n-gram that matched). The word
        is the vocabulary's spelling, so it is "<unk>" for one that the model lacks.
        """
    def score_many(
        self, lines: Iterable[_Line], threads: int = 1, *, bos: bool = True, eos: bool = True
    ) -> list[float]:
        """Return a list with the `score` of each of `lines`, faster than a loop would.

        `threads` share the work. `bos` and `eos` are as in `score`.
        """

@final
class Vocabulary:
    """A model's words. It has a length, and works with `in` and `for`.

    Ids count from 0, and the first three are <unk>, <s> and </s>.
    """
    def __len__(self) -> int: ...
    def __contains__(self, word: object, /) -> bool: ...
    def __iter__(self) -> Iterator[str]: ...
    @property
    def has_words(self) -> bool:
        """False for a KenLM file with only hashes of its words, which can score but not spell."""
    def id(self, word: _Text) -> int:
        """Return the id of `word`. One that the model lacks gets 0, the id of <unk>."""
    def ids(self, words: Iterable[_Word]) -> NDArray[np.uint32]:
        """Return the `id` of each of `words`, as a uint32 array."""
    def word(self, id: SupportsIndex) -> str:
        """Return the spelling of the word that has this `id`."""

@final
class Predictor:
    """A position in a stream of tokens, from `Model.predictor`. Give each thread its own.

    `model` is its Model, and `logprob` is the sum of all that `feed` and `end` have returned.
    """

    state: State
    @property
    def model(self) -> Model:
        """The Model that it queries."""
    @property
    def logprob(self) -> float:
        """The sum of all that `feed` and `end` have returned."""
    def feed(self, word: _Word) -> float:
        """Return log10 P(word | the words so far), and move past `word`, a spelling or an id."""
    def peek(self, word: _Word) -> float:
        """Return what `feed` would return for `word`, without moving."""
    def top(self, k: int = 10, prefix: _Text = "") -> list[tuple[str, float]]:
        """Return the `k` likeliest next words that start with `prefix`.

        The result is a list of (word, log10 probability), best first.
        """
    def end(self) -> float:
        """Return log10 P(</s> | the words so far), and move to the document's next sentence."""
    def prime(self, text: _Line) -> None:
        """Move past the earlier `text` without adding to `logprob`. Newlines end its sentences."""
    def reset(self) -> None:
        """Start a new document, with `logprob` at 0."""
    def fork(self) -> Predictor:
        """Return a copy that moves on independently of this one."""
    def _run(self, ids: Any) -> tuple[memoryview[float], memoryview]: ...
