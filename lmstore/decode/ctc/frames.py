"""Check a recogniser's emissions, and put them in the form that the runtime reads."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lmstore.errors import InputError

Frames = NDArray[np.floating[Any]]


def as_frames(emissions: ArrayLike, label_count: int) -> Frames:
    """An array of frames by labels, in C order and a native float type."""
    if hasattr(emissions, "detach"):
        # A tensor may be on a GPU, need a gradient, or have a type that numpy lacks.
        emissions = emissions.detach().cpu().float()
    try:
        frames = np.asarray(emissions)
    except ValueError:
        raise InputError("the emissions' frames are not all of one length") from None
    if frames.dtype.kind not in "fiu":
        raise InputError(f"emissions must be numbers, and these are of type {frames.dtype}")
    if frames.ndim == 3 and len(frames) == 1:
        frames = frames[0]
    if frames.shape == (0,):
        frames = frames.reshape(0, label_count)
    if frames.ndim != 2 or frames.shape[1] != label_count:
        wanted = f"emissions must be frames by {label_count} labels, and not {frames.shape}"
        raise InputError(wanted + _advice(frames.shape, label_count))
    is_readable = frames.dtype.kind == "f" and frames.itemsize <= 8
    return np.ascontiguousarray(frames, f"=f{frames.itemsize}" if is_readable else np.float64)


def _advice(shape: tuple[int, ...], label_count: int) -> str:
    if len(shape) == 3:
        return "; give several utterances to decode_batch"
    if len(shape) == 2 and shape[0] == label_count:
        return "; transpose them"
    if len(shape) == 2 and shape[1] == label_count + 1:
        return '; if the labels lack the blank, put "" in its place'
    return ""


def first_fault(frames: Frames) -> InputError:
    """Say which frame the runtime has refused, and why."""
    faults = {
        "has a NaN": np.isnan(frames).any(axis=1),
        "has a positive infinity": np.isposinf(frames).any(axis=1),
        "has no finite value": np.isneginf(frames).all(axis=1),
    }
    frame, cause = min((int(rows.argmax()), cause) for cause, rows in faults.items() if rows.any())
    return InputError(f"frame {frame} of the emissions {cause}")
