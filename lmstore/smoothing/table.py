"""The type in the middle: every estimator and importer makes one, every layout takes one."""

from dataclasses import dataclass

import numpy as np

from lmstore.counting.trie import Trie
from lmstore.smoothing.count_form import CountForm
from lmstore.workspace.column import Array, Column

# ARPA's stand-in for the logarithm of zero.
NEVER = -99.0


@dataclass
class BackoffTable:
    """float32 log10 values by order. The top order has no back-off weights."""

    trie: Trie
    logprobs: dict[int, Column]
    backoffs: dict[int, Column]
    count_form: CountForm | None = None
    """Only if it was asked for, and the model has one."""

    def values(self, order: int, where: slice) -> tuple[Array, Array]:
        """Some n-grams' log probabilities and weights, which are 0 at the top order."""
        logprobs = self.logprobs[order][where]
        top = order not in self.backoffs
        return logprobs, np.zeros_like(logprobs) if top else self.backoffs[order][where]


def linear(logs: Array) -> Array:
    result: Array = np.exp(np.multiply(logs, np.log(10), dtype=np.float64))
    return result


def log10(probabilities: Array) -> Array:
    result: Array = np.log10(np.maximum(probabilities, 10**NEVER))
    return result
