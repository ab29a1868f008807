"""An interpolated model expressed by its counts, which is how the tiny layout stores it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from lmstore.counting.selection import Selection
from lmstore.workspace.column import Array, Column


@dataclass
class CountLevel:
    """The n-grams of one order."""

    counts: Column
    value_of: Callable[[Array], Array]
    """Of some counts. A unigram's value is its whole probability."""
    scales: Column | None
    """A float32 for each context. Unigrams have none."""


@dataclass
class CountForm:
    """The counts and scales, by order, from which a model's probabilities can be worked out."""

    levels: dict[int, CountLevel]
    of_predecessors: bool
    """Below the top order, a count is of the words before an n-gram, as in Kneser-Ney."""
    is_whole: bool = False
    """The counts of the text can all be had back from these."""
    is_listed: bool = False
    """The words were chosen by a list, and more text should not add to them."""

    def selected(self, selection: Selection) -> "CountForm":
        """Return the form for just the n-grams that `selection` keeps."""
        levels = {order: self.levels[order] for order in selection.trie.levels}
        counts = selection.apply({order: level.counts for order, level in levels.items()})
        scales = selection.apply(
            {order - 1: level.scales for order, level in levels.items() if level.scales is not None}
        )
        return CountForm(
            {
                order: replace(level, counts=counts[order], scales=scales.get(order - 1))
                for order, level in levels.items()
            },
            self.of_predecessors,
        )
