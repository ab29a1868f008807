"""Shallow fusion: add an n-gram model's opinion to a neural decoder's, at each step."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.misspelling import checks_keywords
from lmstore.decode.running_text import PieceRoles, RunningText
from lmstore.decode.scores import as_array, check_a_row_for_each, is_tensor
from lmstore.errors import OptionError
from lmstore.messages import Option
from lmstore.predict._state import State
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.token_ids import TokenIds

_WHISPERS_START = "<|startoftranscript|>"
# Whisper already knows the language, so a model with none subtracted must say less.
_WEIGHT, _WEIGHT_ALONE_IN_RUNNING_TEXT = 0.3, 0.1
_LEAST_LOGPROB = -100


class _Reader(Protocol):
    """A model that follows a decoder's ids."""

    def start(self) -> Any: ...
    def advance(self, position: Any, token: int, /) -> Any: ...
    def logprobs(self, position: Any, /) -> NDArray[np.float32]: ...


class _Sentence:
    """Reads a decoder's text as one of the model's own lines, its end included."""

    def __init__(self, ids: TokenIds) -> None:
        self._ids, self.start, self.logprobs = ids, ids.model.start, ids.logprobs

    def advance(self, state: State, token: int) -> State:
        return self._ids.advance(state, token)[1]


class ShallowFusion:
    """Adds a model's scores to a neural decoder's at each step, as a logits processor.

    Pass it to transformers' `generate`, or call it in any loop like that. It remembers the beams of
    its last call, so give each loop its own.

    Args:
        model: An open Model or a file, which has the decoder's tokenizer.
        weight: What the model's natural log probabilities are multiplied by. The default is 0.3,
            or 0.1 for running text without `against`.
        end_id: The id that ends a text, if the tokenizer's file does not make that clear.
        ignore: Ids that the model is neither to see nor to judge, such as padding.
        against: A model of general text with the same tokenizer. Its scores are subtracted, at the
            same weight, which leaves what is special to `model`.
        running_text: Whether the decoder writes any number of sentences. If so, the model only
            chooses among pieces of words: the end, timestamps and punctuation keep their scores.
            By default it is true for Whisper's tokenizers alone.
    """

    @checks_keywords
    def __init__(
        self,
        model: ModelSource,
        weight: float | None = None,
        *,
        end_id: int | None = None,
        ignore: Any = (),
        against: ModelSource | None = None,
        running_text: bool | None = None,
    ) -> None:
        if weight is not None and not math.isfinite(weight):
            raise OptionError(Option("weight") + f" must be a finite number, not {weight}")
        self._ids = TokenIds(model, end_id)
        self._against = None if against is None else TokenIds(against, end_id)
        library = self._ids._library
        if self._against is not None and self._against._library.pieces != library.pieces:
            raise OptionError(
                Option("against") + f" needs the same tokenizer as {self._ids.model.path}, "
                f"and {self._against.model.path} has another"
            )
        if running_text is None:
            running_text = _WHISPERS_START in library.pieces
        if weight is None:
            weight = _WEIGHT_ALONE_IN_RUNNING_TEXT if running_text and against is None else _WEIGHT
        self.weight, self._running_text = weight, running_text
        self._ignored = frozenset(
            map(_plain, ignore.ravel() if hasattr(ignore, "ravel") else ignore)
        )

        models = [ids for ids in (self._ids, self._against) if ids is not None]
        self._readers: list[_Reader]
        if running_text:
            roles = PieceRoles(library, self._ids.end_id)
            self._readers = [RunningText(ids, roles) for ids in models]
            # The start of a transcript must still part it from its prompt.
            self._is_judged, self._unseen = roles.is_word, self._ignored - roles.marks
        else:
            self._readers = list(map(_Sentence, models))
            self._is_judged, self._unseen = np.ones(len(self._ids), bool), self._ignored
        self._positions: dict[tuple[int, ...], list[Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = "_readers", "_is_judged", "_unseen", "_positions"
        return {name: value for name, value in vars(self).items() if name not in rebuilt}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        """Release 1.1.0 saved neither `_against` nor `_running_text`."""
        vars(self).update(saved)
        ids, against = saved["_ids"], saved.get("_against")
        ShallowFusion.__init__(
            self,
            ids.model,
            saved["weight"],
            end_id=ids.end_id,
            ignore=saved["_ignored"],
            against=None if against is None else against.model,
            running_text=saved.get("_running_text"),
        )

    def __call__(self, input_ids: Any, scores: Any) -> Any:
        """Return `scores`, beams by ids, an array or a tensor, with the model's share added.

        `input_ids` has each beam's ids so far. A beam is known by those, so beams may be reordered,
        repeated or dropped between calls.
        """
        beams = list(map(tuple, _plain(input_ids)))
        check_a_row_for_each(scores, len(beams))
        self._positions = {beam: self._positions_after(beam) for beam in beams}
        added = np.empty(tuple(scores.shape), np.float32)
        for beam, row in zip(beams, added, strict=True):
            row[:] = self._opinion(self._positions[beam], len(row))
        added *= np.float32(self.weight * math.log(10))
        if self._running_text or self._ignored:
            judged = self._judged(added.shape[1])
            level = _change_in_the_best(as_array(scores), added, judged)
            added = np.where(judged, added, level)
            if self._running_text:
                added -= level
        return scores + (scores.new_tensor(added) if is_tensor(scores) else added)

    def _positions_after(self, beam: tuple[int, ...]) -> list[Any]:
        positions, unread = self._positions.get(beam[:-1]), beam[-1:]
        if positions is None:
            positions, unread = [reader.start() for reader in self._readers], beam
        for token in map(_plain, unread):
            if token not in self._unseen and token < len(self._ids):
                pairs = zip(self._readers, positions, strict=True)
                positions = [reader.advance(position, token) for reader, position in pairs]
        return positions

    def _opinion(self, positions: list[Any], width: int) -> NDArray[np.float32]:
        """The model's log10 probabilities, less those of the general model."""
        ours, *general = (
            np.maximum(reader.logprobs(position), _LEAST_LOGPROB)
            for reader, position in zip(self._readers, positions, strict=True)
        )
        opinion = ours - general[0] if general else ours
        # A network may have more outputs than its tokenizer has ids.
        return _fitted(opinion, width, opinion.min())

    def _judged(self, width: int) -> NDArray[np.bool_]:
        """Which of the network's outputs the model has a say in."""
        judged = _fitted(self._is_judged, width, not self._running_text)
        judged[[n for n in self._ignored if isinstance(n, int) and 0 <= n < width]] = False
        return judged


def _plain(value: Any) -> Any:
    """Python's own numbers for an array's or a tensor's. A tensor is hashed by its address."""
    return value.tolist() if hasattr(value, "tolist") else value


def _fitted(values: NDArray[Any], width: int, filler: Any) -> NDArray[Any]:
    """A copy, cut or filled to `width`."""
    return np.append(values[:width], np.full(max(width - len(values), 0), filler, values.dtype))


def _change_in_the_best(
    scores: NDArray[Any], added: NDArray[np.float32], judged: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """By how much `added` moves each row's best score among the `judged` ids, as a column.

    If the other ids move by as much, they win or lose against the best of these just as they did.
    """
    before = np.where(judged, scores, -np.inf)
    best, fused = before.max(1, keepdims=True), (before + added).max(1, keepdims=True)
    # Whisper forbids all text where a timestamp is due.
    return np.subtract(fused, best, out=np.zeros_like(added[:, :1]), where=np.isfinite(best))
