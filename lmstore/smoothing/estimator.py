"""The interface of an estimator: the counts that it is given, and the methods that it fills in."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from lmstore.counting.counts import CountTable, counts_of_counts
from lmstore.counting.trie import Siblings, Span, Trie
from lmstore.errors import OptionError, UnknownOptionError, check_choice
from lmstore.limits import MAX_ORDER
from lmstore.messages import Option
from lmstore.smoothing.table import linear
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array, Column

T = TypeVar("T")

INTERPOLATED_FIRST = ("interpolated", "backoff")
BACKOFF_FIRST = ("backoff", "interpolated")


@dataclass
class Events:
    """The n-grams (h, w) of some whole contexts. Each array has one entry per n-gram."""

    order: "Order"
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

    def map(self, function: Callable[[Events], T]) -> Iterator[T]:
        """Apply a function to all the events, a span at a time."""
        spans = self.trie.levels[self.number].spans
        return self.trie.space.map(lambda span: function(self._events(span)), spans)

    def _events(self, span: Span) -> Events:
        if self.lower_logprobs is None:
            lower = np.full(len(self.counts), 1 / (len(self.counts) - 1))
            lower[BOS] = 0
        else:
            lower = linear(self.lower_logprobs[span.ngrams])
        siblings = self.trie.levels[self.number].siblings(span)
        return Events(self, span, siblings, self.counts[span.ngrams].astype(np.float64), lower)


class Estimator:
    """A smoothing method.

    It says how much probability each seen n-gram keeps, and the rest goes to the order below.
    """

    name: ClassVar[str]
    # The settings that name a method, each with its default first.
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {"form": INTERPOLATED_FIRST}
    # What `fit` finds for each order, and in words, the values that a user may set it to.
    parameter: ClassVar[str] = ""
    expects: ClassVar[str] = "a number between 0 and 1"
    # Whether `counts` gives the lower orders those of their predecessors.
    counts_predecessors: ClassVar[bool] = False

    def __init__(self, settings: Mapping[str, Any] | None = None, table: str = "") -> None:
        """Check the `settings`. If they come from a recipe's `table`, an error names that."""
        self.settings = {key: values[0] for key, values in self.choices.items()} | dict(
            settings or {}
        )
        # The orders at which each fallback was needed, by its description.
        self.fallbacks: dict[str, set[int]] = {}
        for key, value in self.settings.items():
            subject = f"{table}: {key}" if table else Option("settings", key=key)
            if key in self.choices:
                check_choice(subject + f" of {self.name}", value, self.choices[key])
            elif not self.takes(key):
                known = [
                    *self.choices,
                    *([self.parameter, f"{self.parameter}.ORDER"] if self.parameter else []),
                ]
                raise UnknownOptionError(subject + f": {self.name} takes {', '.join(known)}")
            elif not self._is_valid(value):
                raise OptionError(subject + f" must be {self.expects}, not {value!r}")

    @classmethod
    def takes(cls, key: str) -> bool:
        by_order = [f"{cls.parameter}.{order}" for order in range(1, MAX_ORDER + 1)]
        return key in cls.choices or (bool(cls.parameter) and key in (cls.parameter, *by_order))

    def _is_valid(self, value: Any) -> bool:
        try:
            values = np.asarray(value)
            return values.dtype.kind in "if" and values.size > 0 and bool(self.allows(values))
        except ValueError:
            return False

    def allows(self, value: Array) -> object:
        return value.ndim == 0 and 0 < value < 1

    def given(self, order: int) -> Any:
        """The user's value for this order's parameter, or None."""
        return self.settings.get(f"{self.parameter}.{order}", self.settings.get(self.parameter))

    def prepare(self, table: CountTable, dev: Array | None) -> None:
        """Fit anything that all orders share, before any is estimated. `dev` is held-out ids."""

    def counts(self, table: CountTable, order: int) -> Column:
        """The counts that this order is estimated from."""
        return table.counts[order]

    def fit(self, order: Order) -> Any:
        return None

    def discounted(self, events: Events, fitted: Any) -> Array:
        raise NotImplementedError

    def values(self, counts: Array, fitted: Any) -> Array:
        """Return values that `discounted` is in proportion to, within any one context."""
        return counts

    @property
    def is_interpolated(self) -> bool:
        return bool(self.settings["form"] == "interpolated")

    def fall_back(self, order: Order, what: str) -> None:
        if len(order.counts):
            self.fallbacks.setdefault(what, set()).add(order.number)
