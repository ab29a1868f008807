"""A neural decoder's scores, as numpy's arrays or torch's tensors, without importing torch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lmstore.errors import InputError


def is_tensor(scores: Any) -> bool:
    return hasattr(scores, "new_tensor")


def as_array(scores: Any) -> NDArray[Any]:
    """It may share their memory. A tensor becomes float32, since numpy has no bfloat16."""
    array: NDArray[Any] = scores.detach().float().cpu().numpy() if is_tensor(scores) else scores
    return np.asarray(array)


def check_a_row_for_each(scores: Any, beams: int) -> None:
    if np.ndim(scores) != 2 or len(scores) != beams:
        raise InputError(f"expected scores for {beams} beams, not {tuple(np.shape(scores))}")
