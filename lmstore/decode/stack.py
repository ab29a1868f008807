"""Jelinek's stack decoder: best-first search, with a bounded stack for each position."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count, takewhile
from typing import Any, NamedTuple

from lmstore.decode.lattice import Source, split_words
from lmstore.errors import InputError, OptionError, check_range
from lmstore.predict._model import Model
from lmstore.predict._state import State

# A history is None, or a word and the history before it, so that paths share their starts.
_History = tuple[str, Any] | None
_MOST = 1 << 30


class Hypothesis(NamedTuple):
    words: tuple[str, ...]
    score: float
    """The source's scores + weight * logprob - penalty * len(words)."""
    logprob: float
    state: State
    """Where the next sentence of the document starts."""


class _Path(NamedTuple):
    score: float
    logprob: float
    state: State
    history: _History
    # Tells word sequences apart without comparing them; 0 before a sentence's first word.
    signature: int


class _Step(NamedTuple):
    """A candidate, in the model's ids, with the penalty for its words taken off."""

    words: list[str]
    ids: list[int]
    score: float
    end: int


@dataclass(frozen=True)
class Decoder:
    """Finds the paths with the best source score + weight * log10 P(words) - penalty * words.

    At each position it extends the paths of the best `stack_size` model states, and of those
    only the ones within `beam` of the best. With both None, the search is exact.
    """

    model: Model
    weight: float = 1.0
    penalty: float = 0.0
    stack_size: int | None = 32
    beam: float | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.weight < math.inf and math.isfinite(self.penalty)):
            raise OptionError("--weight must be 0 or more, and it and --penalty finite")
        if self.stack_size is not None:
            check_range("--stack-size", self.stack_size, 1, _MOST)
        if self.beam is not None and not self.beam >= 0:
            raise OptionError(f"--beam must be 0 or more, not {self.beam}")

    def decode(
        self, source: Source, nbest: int = 1, state: State | None = None
    ) -> list[Hypothesis]:
        """The best different word sequences, best first; none if no path reaches the end."""
        check_range("--nbest", nbest, 1, _MOST)
        start = _Path(0, 0, state or self.model.start(), None, 0)
        return _Search(self, source, nbest, final=True).complete({0: [start]})

    def stream(self, state: State | None = None, max_delay: int = 100) -> "Stream":
        return Stream(self, state, max_delay)


class Stream:
    """Decodes a sentence that arrives in pieces, each a source that starts where the last ended.

    A candidate may end past its piece's `length`, at a position of a later piece.
    """

    def __init__(self, decoder: Decoder, state: State | None = None, max_delay: int = 100) -> None:
        check_range("max_delay", max_delay, 0, _MOST)
        self._decoder, self._max_delay = decoder, max_delay
        self._waiting = {0: [_Path(0, 0, state or decoder.model.start(), None, 0)]}

    def push(self, piece: Source) -> list[str]:
        """The words that every live path now shares, each returned once.

        Paths that disagree with the best for more than `max_delay` words are given up, which
        is what bounds the memory.
        """
        waiting = _Search(self._decoder, piece, 1, final=False).cross(self._waiting)
        if not waiting:
            raise InputError("no path leads through this piece")
        spelled = [
            (at, path, _words(path.history)) for at in sorted(waiting) for path in waiting[at]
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
        """End the sentence with this piece, which may be empty, and start the next.

        The result has the words not yet returned, and the scores of the whole sentence.
        """
        found = _Search(self._decoder, piece, 1, final=True).complete(self._waiting)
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


class _Cell:
    """The best paths with one state at one position: one for each word sequence."""

    __slots__ = ("added", "paths", "worst_first")

    def __init__(self) -> None:
        self.paths: dict[int, _Path] = {}
        # A heap. A path that a twin replaced stays in it until it comes to the top.
        self.worst_first: list[tuple[float, int, _Path]] = []
        self.added = 0

    def add(self, path: _Path, nbest: int) -> bool:
        """Whether the path is kept. Of two with equal scores, the earlier wins."""
        rival = self.paths.get(path.signature)
        if rival is None and len(self.paths) == nbest:
            while not self.holds(rival := self.worst_first[0][2]):
                heappop(self.worst_first)
        if rival is not None:
            if path.score <= rival.score:
                return False
            del self.paths[rival.signature]
        self.paths[path.signature] = path
        self.added += 1
        heappush(self.worst_first, (path.score, -self.added, path))
        return True

    def holds(self, path: _Path) -> bool:
        return self.paths.get(path.signature) is path


class _Stack:
    """The paths at one position. Those with equal states have the same future, so they merge."""

    def __init__(self) -> None:
        self.cells: dict[State, _Cell] = defaultdict(_Cell)
        self.extended: set[State] = set()
        self.floor = -math.inf

    def add(self, path: _Path, nbest: int, beam: float) -> bool:
        if not self.cells[path.state].add(path, nbest):
            return False
        self.floor = max(self.floor, path.score - beam)
        return True

    def admit(self, path: _Path, size: int) -> bool:
        """Whether to extend the path. Paths come best first, so the first `size` states win."""
        if path.score < self.floor or not self.cells[path.state].holds(path):
            return False
        if len(self.extended) < size:
            self.extended.add(path.state)
        return path.state in self.extended


class _Search:
    def __init__(self, decoder: Decoder, source: Source, nbest: int, final: bool) -> None:
        self.model, self.weight, self.nbest, self.final = (
            decoder.model,
            decoder.weight,
            nbest,
            final,
        )
        self.stack_size = decoder.stack_size or _MOST
        self.beam = math.inf if decoder.beam is None else decoder.beam
        self.length = source.length
        self.space = [self.model.vocab.id(" ")] if self.model.tokens == "char" else []
        self.steps = [list(self._steps(source, at, decoder.penalty)) for at in range(self.length)]
        self.bounds = self._look_ahead() if final else {}
        self.stacks: dict[int, _Stack] = {}
        self.queue: list[tuple[float, float, int, int, _Path]] = []
        self.ticket = count()

    def _steps(self, source: Source, position: int, penalty: float) -> Iterator[_Step]:
        word_id = self.model.vocab.id
        for word, score, end in source.candidates(position):
            if end <= position or not score < math.inf:
                raise InputError(f"candidate {word!r} at {position} must move on, and have a score")
            words = [part for part in split_words(word or "") if part not in ("<s>", "</s>")]
            ids = list(map(word_id, " ".join(words) if self.space else words))
            yield _Step(words, ids, score - penalty * len(words), end)

    def _look_ahead(self) -> dict[int, float]:
        """The most that a path can still gain from each position. No probability is above 1,
        so leaving the model out never underrates a path, and the first to finish is the best."""
        bounds = {self.length: 0.0}
        for position in reversed(range(self.length)):
            gains = [
                step.score + bounds[step.end] for step in self.steps[position] if step.end in bounds
            ]
            if gains and max(gains) > -math.inf:
                bounds[position] = max(gains)
        return bounds

    def complete(self, starts: dict[int, list[_Path]]) -> list[Hypothesis]:
        found = []
        self.bounds[self.length + 1] = 0
        for position, path in self._run(starts):
            if position > self.length:
                found.append(Hypothesis(tuple(_words(path.history)), *path[:3]))
                if len(found) == self.nbest:
                    break
            else:
                logprob, state = self.model.end(path.state)
                score = path.score + self.weight * logprob
                ended = path._replace(score=score, logprob=path.logprob + logprob, state=state)
                heappush(self.queue, (-score, 0, next(self.ticket), position + 1, ended))
        return found

    def cross(self, starts: dict[int, list[_Path]]) -> dict[int, list[_Path]]:
        """The paths that leave the piece, best first, by their positions in the next."""
        waiting: dict[int, list[_Path]] = {}
        for position, path in self._run(starts):
            waiting.setdefault(position - self.length, []).append(path)
        return waiting

    def _run(self, starts: dict[int, list[_Path]]) -> Iterator[tuple[int, _Path]]:
        """Extend paths in the order of their promise, and yield those that reach the end."""
        for position, paths in starts.items():
            for path in paths:
                if not self.final or (position in self.bounds and position <= self.length):
                    self._push(position, path)
        while self.queue:
            *_, position, path = heappop(self.queue)
            ended = self.final and position > self.length
            if ended or self.stacks[position].admit(path, self.stack_size):
                if position >= self.length:
                    yield position, path
                else:
                    self._extend(position, path)

    def _push(self, position: int, path: _Path) -> None:
        stack = self.stacks.get(position) or self.stacks.setdefault(position, _Stack())
        if stack.add(path, self.nbest, self.beam):
            # With more input to come there is no bound, and positions take their turns.
            promise = -path.score - self.bounds[position] if self.final else position
            heappush(self.queue, (promise, -path.score, next(self.ticket), position, path))

    def _extend(self, position: int, path: _Path) -> None:
        advance = self.model.advance
        for words, ids, step_score, end in self.steps[position]:
            score, stack = path.score + step_score, self.stacks.get(end)
            if (stack and score < stack.floor) or score == -math.inf:
                continue
            if self.final and (end > self.length or end not in self.bounds):
                continue
            logprob, state, signature = 0.0, path.state, path.signature
            for word_id in self.space + ids if signature and ids and self.space else ids:
                step, state = advance(state, word_id)
                logprob += step
            score += self.weight * logprob
            if not stack or score >= stack.floor:
                for word in words:
                    signature = hash((signature, word)) | 1
                history = _extended(path.history, words)
                self._push(end, _Path(score, path.logprob + logprob, state, history, signature))
