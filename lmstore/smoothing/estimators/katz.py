"""Katz: Good-Turing discounts for small counts, and none for the rest."""

from typing import ClassVar

import numpy as np

from lmstore.smoothing.estimator import BACKOFF_FIRST, Estimator, Events, Order
from lmstore.workspace.column import Array

HIGHEST_DISCOUNTED = 5


class Katz(Estimator):
    name, parameter = "katz", "ratios"
    choices: ClassVar = {"form": BACKOFF_FIRST}
    expects = "the shares that the counts 1, 2, ... keep, each above 0 and at most 1"

    def allows(self, value: Array) -> object:
        return value.ndim <= 1 and ((value > 0) & (value <= 1)).all()

    def fit(self, order: Order) -> Array:
        n = order.counts_of_counts(HIGHEST_DISCOUNTED + 2)
        for k in range(HIGHEST_DISCOUNTED, 1, -1):
            if n[1 : k + 1].all() and (undiscounted := (k + 1) * n[k + 1] / n[1]) < 1:
                r = np.arange(1, k + 1)
                ratios = ((r + 1) * n[r + 1] / (r * n[r]) - undiscounted) / (1 - undiscounted)
                if self.allows(ratios):
                    return ratios
            self.fall_back(order, "Good-Turing ratios are out of range; discounting fewer counts")
        self.fall_back(order, "no Good-Turing ratios are in range; counts up to 5 give up 0.5")
        return 1 - 0.5 / np.arange(1, HIGHEST_DISCOUNTED + 1)

    def discounted(self, events: Events, fitted: list[float]) -> Array:
        return self.values(events.counts, fitted) / events.total

    def values(self, counts: Array, fitted: list[float]) -> Array:
        return np.hstack([0, fitted, 1]).take(counts.astype(np.intp), mode="clip") * counts
