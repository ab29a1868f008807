"""Kneser-Ney with three discounts an order (Chen and Goodman), as lmplz computes it."""

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.smoothing.estimator import Estimator, Events, Order, Parameters
from lmstore.workspace.column import Array, Column

FALLBACK_DISCOUNTS = [0.5, 1.0, 1.5]


class ModifiedKneserNey(Estimator):
    name = "modified-kn"

    def counts(self, table: CountTable, order: int) -> Column:
        return table.predecessors(order)

    def fit(self, order: Order) -> Parameters:
        n = order.counts_of_counts(5).tolist()
        if all(n[1:4]):
            y = n[1] / (n[1] + 2 * n[2])
            discounts = [r - (r + 1) * y * n[r + 1] / n[r] for r in (1, 2, 3)]
            if min(discounts) > 0:
                return {"discounts": discounts}
        if len(order.counts):
            self.fall_back(
                order,
                "the text is too small or too repetitive to estimate discounts; "
                "using the fallback discounts 0.5, 1 and 1.5",
            )
        return {"discounts": FALLBACK_DISCOUNTS}

    def discounted(self, events: Events, parameters: Parameters) -> Array:
        discounts = np.array([0.0, *parameters["discounts"]])
        discount = discounts.take(events.counts.astype(np.intp), mode="clip")
        kept: Array = (events.counts - discount) / events.total
        return kept
