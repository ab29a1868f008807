"""Absolute discounting (Ney, Essen and Kneser): every count gives up the same D."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from lmstore.smoothing.estimator import INTERPOLATED_FIRST, Estimator, Events, Order
from lmstore.workspace.column import Array

# A higher count's term in the likelihood no longer depends on the count.
_HIGHEST_COUNT = 4096


class Absolute(Estimator):
    name, parameter = "absolute", "discount"
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "form": INTERPOLATED_FIRST,
        "fit": ("closed", "exact"),
    }

    def fit(self, order: Order) -> float:
        n = order.counts_of_counts(_HIGHEST_COUNT)
        if not (n[1] and n[2]):
            self.fall_back(order, "no count is 1, or none is 2; using the fallback discount 0.5")
            return 0.5
        return _exact(n) if self.settings.get("fit") == "exact" else float(n[1] / (n[1] + 2 * n[2]))

    def discounted(self, events: Events, fitted: float) -> Array:
        return self.values(events.counts, fitted) / events.total

    def values(self, counts: Array, fitted: float) -> Array:
        return np.maximum(counts - fitted, 0)


def _exact(n: Array) -> float:
    """The maximum of n1 log D + Σ r n_r log(r - 1 - D), whose slope falls from 0 to 1."""
    r, low, high = np.arange(2, len(n)), 0.0, 1.0
    while high - low > 1e-12:
        middle = (low + high) / 2
        rising = n[1] / middle > (r * n[2:] / (r - 1 - middle)).sum()
        low, high = (middle, high) if rising else (low, middle)
    return low
