"""Jelinek's stack decoder: best-first search, with a bounded stack for each position.

The search itself is the runtime's.
"""

import math
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple, cast

from lmstore.decode.misspelling import checks_keywords
from lmstore.decode.stack._arcs import SourceArcs
from lmstore.decode.stack._search import search
from lmstore.decode.stack.lattice import Source
from lmstore.decode.stack.segmenter import TextLattice
from lmstore.errors import InputError, OptionError, check_range
from lmstore.messages import Option
from lmstore.predict._model import Model
from lmstore.predict._state import State
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model

# A history is None, or a word and the history before it, so that paths share their starts.
_History = tuple[str, Any] | None
_MOST = 1 << 30


class Hypothesis(NamedTuple):
    """One word sequence that a Decoder found, with its scores."""

    words: tuple[str, ...]
    """The words, without <s> and </s>."""
    score: float
    """What the search maximises: the source's scores + weight * logprob - penalty * len(words)."""
    logprob: float
    """The model's log10 probability for the sentence."""
    state: State
    """The model's state at the start of the next sentence, to pass to the next `decode`."""


class _Path(NamedTuple):
    score: float
    logprob: float
    state: State
    history: _History
    # Tells word sequences apart without comparing them; 0 before a sentence's first word.
    signature: int


@dataclass(frozen=True, init=False)
class Decoder:
    """Finds the best word sequences in a lattice, by its own scores and a language model's.

    A path scores the sum of its candidates' scores + weight * log10 P(words) - penalty * words.
    With `stack_size` and `beam` both None, the search is exact.

    Args:
        model: An open Model, or a file in any format that lmstore reads.
        weight: How much the model's score counts against the source's.
        penalty: What each word costs. A larger one favours fewer words.
        stack_size: At each position, extend only the paths of this many of the best model states.
        beam: At each position, extend only the paths that score within this much of the best.
    """

    model: Model
    weight: float = 1.0
    penalty: float = 0.0
    stack_size: int | None = 32
    beam: float | None = None

    @checks_keywords
    def __init__(
        self,
        model: ModelSource,
        weight: float = weight,
        penalty: float = penalty,
        stack_size: int | None = stack_size,
        beam: float | None = beam,
    ) -> None:
        # The fields are frozen against assignment.
        vars(self).update(
            model=as_model(model), weight=weight, penalty=penalty, stack_size=stack_size, beam=beam
        )
        self.__post_init__()

    def __post_init__(self) -> None:
        if not (0 <= self.weight < math.inf and math.isfinite(self.penalty)):
            raise OptionError(
                Option("weight") + " must be 0 or more, and it and " + Option("penalty") + " finite"
            )
        if self.stack_size is not None:
            check_range(Option("stack_size"), self.stack_size, 1, _MOST)
        if self.beam is not None and not self.beam >= 0:
            raise OptionError(Option("beam") + f" must be 0 or more, not {self.beam}")

    @checks_keywords
    def decode(
        self, source: Source, nbest: int = 1, state: State | None = None
    ) -> list[Hypothesis]:
        """Return the `nbest` best different word sequences in `source`, the best first.

        The list is empty if no path reaches the end. `state` is where the model starts, such as the
        last hypothesis's; the default is the start of a new document.
        """
        check_range(Option("nbest"), nbest, 1, _MOST)
        start = _Path(0, 0, state or self.model.start(), None, 0)
        return _complete(self, source, {0: [start]}, nbest)

    @checks_keywords
    def stream(self, state: State | None = None, max_delay: int = 100) -> "Stream":
        """Return a Stream, to decode sentences that arrive in pieces.

        `state` is where the model starts. A word is settled at the latest when `max_delay` more
        have followed it.
        """
        return Stream(self, state, max_delay)


class Stream:
    """Decodes a sentence that arrives in pieces, and gives its words as soon as they are settled.

    Each piece is a Source that starts where the last ended. A candidate may end past its piece's
    `length`, at a position of a later piece. `decoder`, `state` and `max_delay` are as in
    `Decoder.stream`, which makes one.
    """

    @checks_keywords
    def __init__(self, decoder: Decoder, state: State | None = None, max_delay: int = 100) -> None:
        check_range(Option("max_delay"), max_delay, 0, _MOST)
        self._decoder, self._max_delay = decoder, max_delay
        self._waiting = {0: [_Path(0, 0, state or decoder.model.start(), None, 0)]}

    def push(self, piece: Source) -> list[str]:
        """Search the next `piece`, and return the new words that all remaining paths agree on.

        Paths that disagree with the best for more than `max_delay` words are given up, which is
        what bounds the memory.
        """
        leaving = _search(self._decoder, piece, self._waiting, 1, has_more=True)
        if not leaving:
            raise InputError("no path leads through this piece")
        spelled = [
            (position, path, _words(start.history) + words)
            for position, start, words, path in leaving
        ]
        best = spelled[0][2]
        forced = best[: max(len(best) - self._max_delay, 0)]
        spelled = [entry for entry in spelled if entry[2][: len(forced)] == forced]
        columns = zip(*(words for _, _, words in spelled), strict=False)
        settled = [column[0] for column in takewhile(lambda words: len(set(words)) == 1, columns)]
        self._waiting = {}
        for position, path, words in spelled:
            rest = path._replace(history=_extended(None, words[len(settled) :]))
            self._waiting.setdefault(position, []).append(rest)
        return settled

    def finish(self, piece: Source) -> Hypothesis:
        """End the sentence with this last `piece`, which may be empty, and start the next.

        The result has the words not yet returned, and the scores of the whole sentence.
        """
        found = _complete(self._decoder, piece, self._waiting, 1)
        if not found:
            raise InputError("no path leads through this piece")
        self._waiting = {0: [_Path(0, 0, found[0].state, None, 0)]}
        return found[0]


def _words(history: _History) -> list[str]:
    words = []
    while history:
        word, history = history
        words.append(word)
    return words[::-1]


def _extended(history: _History, words: list[str]) -> _History:
    for word in words:
        history = word, history
    return history


def _search(
    decoder: Decoder, source: Source, starts: dict[int, list[_Path]], nbest: int, has_more: bool
) -> list[tuple[int, _Path, list[str], _Path]]:
    """Run the runtime's search from the paths in `starts`, which are listed by position.

    For each path that ends or leaves the source, the result has its position in the next, the path
    that it grew from, the words that it added, and the path itself, with no history yet.
    """
    engine = decoder.model._engine
    is_ready = type(source) is TextLattice and source.arcs.engine is engine
    arcs = cast(TextLattice, source).arcs if is_ready else SourceArcs(engine, source)
    options = {
        "weight": decoder.weight,
        "penalty": decoder.penalty,
        "beam": math.inf if decoder.beam is None else decoder.beam,
        "stack_size": decoder.stack_size or _MOST,
        "nbest": nbest,
        "has_more": has_more,
    }
    paths = [(position, path) for position in starts for path in starts[position]]
    given = [(at, p.score, p.logprob, p.state, p.signature % (1 << 64)) for at, p in paths]
    return [
        (position, paths[start][1], words, _Path(score, logprob, state, None, signature))
        for start, words, position, score, logprob, state, signature in search(arcs, options, given)
    ]


def _complete(
    decoder: Decoder, source: Source, starts: dict[int, list[_Path]], nbest: int
) -> list[Hypothesis]:
    found = [
        Hypothesis((*_words(start.history), *words), *path[:3])
        for _, start, words, path in _search(decoder, source, starts, nbest, has_more=False)
    ]
    # A long list is found in an order that rounds its scores.
    return sorted(found, key=lambda hypothesis: -hypothesis.score)
