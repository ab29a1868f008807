"""The weighted average (Sicilia-Garcia, Ming and Smith, equations 3 and 4).

Σ λ_i P_i / Σ λ_i is an interpolation in which order i keeps λ_i / (λ_0 + ... + λ_i).
"""

from typing import ClassVar

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.smoothing.estimator import Events, Order
from lmstore.smoothing.estimators.absolute import Absolute
from lmstore.workspace.column import Array, Column


class WeightedAverage(Absolute):
    """The paper leaves unigrams unsmoothed. Here they are discounted, so that none is 0."""

    name = "weighted-average"
    choices: ClassVar = {"form": ("interpolated",)}

    def counts(self, table: CountTable, order: int) -> Column:
        trie, length = table.trie, order - 1
        totals = trie.context_totals(order, np.asarray, table.counts[order])
        self._own = trie.space.compute(
            np.float64, lambda n: 2.0**length * np.log(np.maximum(n, 1 if length else 2)), totals
        )
        self._summed: Column = (
            trie.space.compute(
                np.float64, np.add, self._own, trie.from_suffixes(length, self._summed)
            )
            if length
            else self._own
        )
        return table.counts[order]

    def given(self, order: int) -> object:
        return super().given(order) if order == 1 else None

    def fit(self, order: Order) -> float | None:  # type: ignore[override]
        return super().fit(order) if order.number == 1 else None

    def discounted(self, events: Events, fitted: float) -> Array:
        if events.order.number == 1:
            return super().discounted(events, fitted)
        share = self._own[events.span.contexts] / self._summed[events.span.contexts]
        return events.siblings.spread(share) * events.counts / events.total

    def values(self, counts: Array, fitted: float | None) -> Array:
        return counts if fitted is None else super().values(counts, fitted)
