"""Shallow fusion: add an n-gram model's opinion to a neural decoder's, at each step."""

import math
from typing import Any

import numpy as np

from lmstore.decode.misspelling import checks_keywords
from lmstore.errors import InputError, OptionError
from lmstore.messages import Option
from lmstore.predict._state import State
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.token_ids import TokenIds


class ShallowFusion:
    """Adds a model's scores to a neural decoder's at each step, as a logits processor.

    Pass it to transformers' `generate`, or call it in any loop like that. It remembers the beams of
    its last call, so give each loop its own.

    Args:
        model: An open Model or a file, which has the decoder's tokenizer.
        weight: What the model's natural log probabilities are multiplied by.
        end_id: The id that ends a text, if the tokenizer's file does not make that clear.
        ignore: Ids that the model is not to see, such as padding or a task's prompt.
    """

    @checks_keywords
    def __init__(
        self,
        model: ModelSource,
        weight: float = 0.3,
        *,
        end_id: int | None = None,
        ignore: Any = (),
    ) -> None:
        if not math.isfinite(weight):
            raise OptionError(Option("weight") + f" must be a finite number, not {weight}")
        self.weight, self._ignored = weight, frozenset(ignore)
        self._ids = TokenIds(model, end_id)
        self._states: dict[tuple[int, ...], State] = {}

    def __call__(self, input_ids: Any, scores: Any) -> Any:
        """Return `scores`, beams by ids, an array or a tensor, with the model's share added.

        `input_ids` has each beam's ids so far. A beam is known by those, so beams may be reordered,
        repeated or dropped between calls.
        """
        beams = list(map(tuple, input_ids.tolist() if hasattr(input_ids, "tolist") else input_ids))
        known = len(self._ids)
        if len(scores.shape) != 2 or scores.shape[0] != len(beams):
            raise InputError(f"expected scores for {len(beams)} beams, not {tuple(scores.shape)}")
        self._states = {beam: self._state_after(beam) for beam in beams}
        added = np.empty((len(beams), max(scores.shape[1], known)), np.float32)
        for beam, row in zip(beams, added, strict=True):
            self._ids.logprobs(self._states[beam], row[:known])
            if len(row) > known:
                # A network may have more outputs than its tokenizer has ids.
                row[known:] = row[:known].min()
        added = np.maximum(added[:, : scores.shape[1]], -100)
        added *= np.float32(self.weight * math.log(10))
        return scores + (scores.new_tensor(added) if hasattr(scores, "new_tensor") else added)

    def _state_after(self, beam: tuple[int, ...]) -> State:
        state, unread = self._states.get(beam[:-1]), beam[-1:]
        if state is None:
            state, unread = self._ids.model.start(), beam
        for token in unread:
            if token not in self._ignored and token < len(self._ids):
                state = self._ids.advance(state, token)[1]
        return state
