"""Linear discounting (Ney, Essen and Kneser): every context gives up the same share λ."""

from typing import ClassVar

import numpy as np

from lmstore.smoothing.estimator import INTERPOLATED_FIRST, Estimator, Events, Order
from lmstore.workspace.column import Array

_BINS, _BINS_PER_NAT = 1 << 14, 256


class Linear(Estimator):
    name, parameter = "linear", "weight"
    choices: ClassVar = {"form": INTERPOLATED_FIRST, "fit": ("exact", "closed")}

    def fit(self, order: Order) -> float:
        """Leave each event out. Under strict backing off, the start n1/N is already the maximum."""
        once, counts, ratios = 0.0, np.zeros(_BINS), np.zeros(_BINS)
        for part in order.map(_left_out):
            once, counts, ratios = once + part[0], counts + part[1], ratios + part[2]
        if not (once and counts.any()):
            self.fall_back(order, "no count is 1, or all are; using the fallback weight 0.5")
            return 0.5
        counts, ratios = counts[counts > 0], ratios[counts > 0] / counts[counts > 0]
        total = once + counts.sum()
        weight = once / total
        if self.settings["fit"] == "exact" and self.settings["form"] == "interpolated":
            for _ in range(1000):
                weight = (once + (counts * weight / ((1 - weight) * ratios + weight)).sum()) / total
        return float(weight)

    def discounted(self, events: Events, fitted: float) -> Array:
        return (1 - fitted) * events.counts / events.total


def _left_out(events: Events) -> tuple[float, Array, Array]:
    """The events seen once, and a fine histogram of the others' ((N(h,w) - 1) / (N(h) - 1)) / q.

    A context seen once is gone when its event is left out, so it says nothing about λ.
    """
    again = events.counts > 1
    counts = events.counts[again]
    ratios = (counts - 1) / (events.total[again] - 1) / events.lower[again]
    bins = np.clip(np.log(ratios) * _BINS_PER_NAT + _BINS // 2, 0, _BINS - 1).astype(np.intp)
    once = np.count_nonzero((events.counts == 1) & (events.total > 1))
    return float(once), np.bincount(bins, counts, _BINS), np.bincount(bins, counts * ratios, _BINS)
