"""Tell which axis of a batch counts its utterances, and which its frames.

Along time, a frame's best label agrees with the next frame's more often, or less often, than with
that of the frame after. Along the utterances it cannot matter which of two neighbours is nearer.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.ctc.frames import as_frames
from lmstore.errors import warn
from lmstore.messages import Option

_MOST_JUDGED_FRAMES, _MOST_JUDGED_VALUES = 20_000, 30_000_000
# Evidence is counted in standard deviations.
_CLEAR, _PADDING_EVIDENCE, _SHAPE_EVIDENCE = 4.0, 3.0, 3.0
# Hardly any recogniser gives an utterance fewer frames.
_FEWEST_FRAMES = 8
_PADDING = -1


def utterances_first(batch: NDArray[Any], batch_axis: int | None, where: str) -> NDArray[Any]:
    """A view of a batch as utterances by frames by labels, which warns if it has had to guess."""
    if batch_axis is None:
        batch_axis = _guessed_axis(batch, where)
    return batch.swapaxes(0, batch_axis)


def _guessed_axis(batch: NDArray[Any], where: str) -> int:
    rows, columns, _ = batch.shape
    if not batch.size or rows == 1:
        return 0
    if columns == 1:
        return 1
    best = _best_labels(batch)
    down, across = _evidence_of_time(best, rows), _evidence_of_time(best.T, columns)
    if down >= _CLEAR + across and down >= 2 * across:
        warn(
            f"{where} is read as {rows:,} frames by {columns:,} utterances, as PyTorch has them; "
            "if its utterances come first, pass " + Option("batch_axis", 0)
        )
        return 1
    may_be_frames = rows > columns and across < max(down, _CLEAR)
    if may_be_frames or (rows >= _FEWEST_FRAMES and down > across + _CLEAR / 2):
        warn(
            f"{where} is read as {rows:,} utterances of {columns:,} frames; if its frames come "
            "first, pass " + Option("batch_axis", 1) + ", and else " + Option("batch_axis", 0)
        )
    return 0


def _best_labels(batch: NDArray[Any]) -> NDArray[np.intp]:
    """The best label of each frame, in as large a corner of the batch as is quick to read."""
    frames = max(min(_MOST_JUDGED_FRAMES, _MOST_JUDGED_VALUES // batch.shape[2]), 1)
    rows = min(len(batch), max(math.isqrt(frames), frames // batch.shape[1]))
    best = []
    for row in batch[:rows, : frames // rows]:
        row = as_frames(row, batch.shape[2])
        best.append(np.where((row == row[:, :1]).all(axis=1), _PADDING, row.argmax(axis=1)))
    return np.array(best)


def _evidence_of_time(best: NDArray[np.intp], length: int) -> float:
    """How strongly the first axis, of this `length` in the whole batch, looks like time."""
    is_real = best != _PADDING
    counted = is_real[:-2] & is_real[1:-1] & is_real[2:]
    near = (best[:-2] == best[1:-1]) & counted
    far = (best[:-2] == best[2:]) & counted
    evidence = abs(int(near.sum()) - int(far.sum())) / math.sqrt(max((near != far).sum(), 1))
    if not is_real.all() and not (is_real[1:] & ~is_real[:-1]).any():
        evidence += _PADDING_EVIDENCE
    return evidence + _SHAPE_EVIDENCE * (length >= _FEWEST_FRAMES > best.shape[1])
