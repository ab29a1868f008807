"""Kneser-Ney with three discounts an order (Chen and Goodman), as lmplz computes it."""

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.smoothing.estimator import Estimator, Events, Order
from lmstore.workspace.column import Array, Column


class ModifiedKneserNey(Estimator):
    name, parameter = "modified-kn", "discounts"
    expects = "three numbers above 0, and at most 1, 2 and 3"
    counts_predecessors = True

    def allows(self, value: Array) -> object:
        return value.shape == (3,) and ((value > 0) & (value <= [1, 2, 3])).all()

    def counts(self, table: CountTable, order: int) -> Column:
        return table.predecessors(order)

    def fit(self, order: Order) -> list[float]:
        n = order.counts_of_counts(5).tolist()
        if all(n[1:4]):
            y = n[1] / (n[1] + 2 * n[2])
            discounts = [r - (r + 1) * y * n[r + 1] / n[r] for r in (1, 2, 3)]
            if min(discounts) > 0:
                return discounts
        self.fall_back(
            order, "the text is too small or repetitive; using fallback discounts 0.5, 1, 1.5"
        )
        return [0.5, 1.0, 1.5]

    def discounted(self, events: Events, fitted: list[float]) -> Array:
        return self.values(events.counts, fitted) / events.total

    def values(self, counts: Array, fitted: list[float]) -> Array:
        return counts - np.array([0.0, *fitted]).take(counts.astype(np.intp), mode="clip")
