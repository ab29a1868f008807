"""Held-out interpolation (Jelinek and Mercer): a weight for each bucket of N(h), by EM."""

from typing import ClassVar

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.counting.held_out import dev_counts, left_out_counts
from lmstore.smoothing.estimator import Estimator, Events, Order
from lmstore.workspace.column import Array

_MOST_ROUNDS, _SETTLED = 60, 1e-6


def bucket(totals: Array) -> Array:
    """Return each context's bucket. There is one for each doubling of N(h): 1, 2 to 3, 4 to 7..."""
    return np.frexp(np.maximum(totals, 1))[1] - 1


class JelinekMercer(Estimator):
    """Fits its weights on dev text or, without any, by holding out each training event in turn."""

    name, parameter = "jelinek-mercer", "weights"
    choices: ClassVar = {"form": ("interpolated",)}
    expects = "the lower order's weight for N(h) from 1, 2, 4, 8, ..., each between 0 and 1"

    def allows(self, value: Array) -> object:
        return value.ndim <= 1 and ((value > 0) & (value < 1)).all()

    def prepare(self, table: CountTable, dev: Array | None) -> None:
        repeats, orders = left_out_counts(table) if dev is None else dev_counts(table, dev)
        # For each order: the events whose context was seen, their buckets, and N(h,w) / N(h).
        seen = [np.flatnonzero(totals) for _, totals in orders]
        buckets = [bucket(totals[at]) for (_, totals), at in zip(orders, seen, strict=True)]
        ratios = [
            counts[at] / totals[at] for (counts, totals), at in zip(orders, seen, strict=True)
        ]
        # Unigrams have one context, and so one weight.
        buckets[0][:] = 0
        self._weights = [np.full(found.max(initial=0) + 1, 0.5) for found in buckets]
        before = -np.inf
        for _ in range(_MOST_ROUNDS):
            mixed, passed = np.full(len(repeats), 1 / (len(table.trie.words) - 1)), []
            for at, found, ratio, weights in zip(seen, buckets, ratios, self._weights, strict=True):
                lower = weights[found] * mixed[at]
                mixed[at] = lower + (1 - weights[found]) * ratio
                passed.append(lower / mixed[at])
            reaching = repeats.astype(np.float64)
            for k in reversed(range(len(orders))):
                arriving = reaching[seen[k]]
                reaching[seen[k]] = leaving = arriving * passed[k]
                # Half an event each way keeps a sparse bucket off 0 and 1.
                self._weights[k] = (np.bincount(buckets[k], leaving, 1) + 0.5) / (
                    np.bincount(buckets[k], arriving, 1) + 1
                )
            likelihood = (repeats * np.log(mixed)).sum() / max(repeats.sum(), 1)
            if likelihood - before < _SETTLED:
                break
            before = likelihood

    def fit(self, order: Order) -> Array:
        return self._weights[order.number - 1]

    def discounted(self, events: Events, fitted: list[float]) -> Array:
        weight = np.atleast_1d(fitted).take(bucket(events.total), mode="clip")
        return (1 - weight) * events.counts / events.total
