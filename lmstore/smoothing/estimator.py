"""What an estimator is given, and what it must answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lmstore.counting.counts import CountTable, counts_of_counts
from lmstore.counting.trie import Siblings, Span, Trie
from lmstore.smoothing.table import linear
from lmstore.text.special import BOS
from lmstore.workspace.column import Array, Column

Parameters = dict[str, Any]


@dataclass
class Events:
    """The n-grams (h, w) of some whole contexts. Each array has one entry per n-gram."""

    span: Span
    siblings: Siblings
    counts: Array
    """N(h,w)"""
    lower: Array
    """p(w|h'), from the order below"""

    def in_context(self, values: Array) -> Array:
        """For each n-gram, the sum of `values` over its context."""
        return self.siblings.spread(self.siblings.total(values))

    @cached_property
    def total(self) -> Array:
        """N(h), or 1 where that is 0, so that it can divide."""
        return self.siblings.spread(np.maximum(self.siblings.total(self.counts), 1))


@dataclass
class Order:
    """One order of the model being estimated."""

    trie: Trie
    number: int
    counts: Column
    lower_logprobs: Column | None

    def counts_of_counts(self, most: int) -> Array:
        return counts_of_counts(self.trie.space, self.counts, most)

    def events(self, span: Span) -> Events:
        if self.lower_logprobs is None:
            lower = np.full(len(self.counts), 1 / (len(self.counts) - 1))
            lower[BOS] = 0
        else:
            lower = linear(self.lower_logprobs[span.ngrams])
        siblings = self.trie.levels[self.number].siblings(span)
        return Events(span, siblings, self.counts[span.ngrams].astype(np.float64), lower)

    def all_events(self) -> Iterator[Events]:
        return self.trie.space.map(self.events, self.trie.levels[self.number].spans)


class Estimator:
    """Says how much probability each seen n-gram keeps. The rest goes to the order below."""

    name: ClassVar[str]

    def __init__(self) -> None:
        # The orders at which each fallback was needed, by its description.
        self.fallbacks: dict[str, set[int]] = {}

    def counts(self, table: CountTable, order: int) -> Column:
        """The counts that this order is estimated from."""
        return table.counts[order]

    def fit(self, order: Order) -> Parameters:
        return {}

    def discounted(self, events: Events, parameters: Parameters) -> Array:
        raise NotImplementedError

    def fall_back(self, order: Order, what: str) -> None:
        self.fallbacks.setdefault(what, set()).add(order.number)
