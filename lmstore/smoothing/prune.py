"""Relative-entropy pruning (Stolcke), and cuts by vocabulary and by order."""

from dataclasses import dataclass

import numpy as np

from lmstore.counting.selection import Selection
from lmstore.counting.trie import Span, Trie
from lmstore.smoothing.expected_counts import ExpectedCounts, stationary_counts
from lmstore.smoothing.normalize import TINY, normalized, predicted
from lmstore.smoothing.refit import refit
from lmstore.smoothing.table import BackoffTable
from lmstore.tokens.special import UNK
from lmstore.workspace.column import Array, Column, chunks


@dataclass
class Weighed:
    """A normalised model, with how often the unpruned model would use each of its n-grams."""

    table: BackoffTable
    expected: ExpectedCounts

    @classmethod
    def of(cls, table: BackoffTable) -> "Weighed":
        table = normalized(table.trie, table.logprobs)
        return cls(table, stationary_counts(table))

    def keeping(self, keep: dict[int, Column]) -> "Weighed":
        """The best model with these n-grams alone. Dropped words' mass goes to <unk>."""
        selection = Selection(self.table.trie, keep, drop_empty_orders=True)
        trie = selection.trie
        if trie.sizes == self.table.trie.sizes:
            return self
        histories = {order: self.expected.histories[order] for order in range(1, trie.order)}
        expected = ExpectedCounts(
            {0: self.expected.histories[0]} | selection.apply(histories),
            selection.apply(self.expected.events),
        )
        dropped = self.expected.events[1][:][~keep[1][:]].sum()
        expected.events[1][UNK:] = expected.events[1][UNK : UNK + 1] + dropped
        table = BackoffTable(trie, selection.apply(self.table.logprobs), {})
        return Weighed(refit(table, expected), expected)

    def restricted(self, words: Array, order: int) -> "Weighed":
        """Return the model cut to this `order`, and to the words whose flag in `words` is set."""
        trie, space = self.table.trie, self.table.trie.space
        keep = {1: space.column_of(words)}
        for length in range(2, order + 1):
            keep[length] = space.compute(
                np.bool_,
                lambda context, ids: context & words[ids],
                trie.from_contexts(length, keep[length - 1]),
                trie.levels[length].words,
            )
        return self.keeping(keep)

    def worth(self) -> dict[int, Column]:
        """Return what dropping each n-gram above the unigrams would cost, in nats for each word.

        One that a longer n-gram needs, as its context or its suffix, is worth as much as that.
        """
        trie, worth = self.table.trie, dict[int, Column]()
        for order in range(trie.order, 1, -1):
            worth[order] = self._losses(order)
            if order < trie.order:
                worth[order] = trie.space.compute(
                    np.float32,
                    lambda *values: np.maximum.reduce(values),
                    worth[order],
                    trie.onto_suffixes(order + 1, worth[order + 1], np.maximum),
                    trie.context_maxima(order + 1, worth[order + 1]),
                )
        return worth

    def above(self, threshold: float, worth: dict[int, Column]) -> "Weighed":
        """Return the model with only the n-grams whose `worth` reaches `threshold`."""
        return self.keeping(worth_keeping(self.table.trie, threshold, worth))

    def _losses(self, order: int) -> Column:
        """Return the cost if each n-gram alone were dropped: Stolcke's criterion."""
        trie, level = self.table.trie, self.table.trie.levels[order]
        lower_logprobs = trie.from_suffixes(order, self.table.logprobs[order - 1])
        losses = trie.space.column(np.float32, len(level))

        def measure(span: Span) -> None:
            siblings = level.siblings(span)
            own = np.maximum(self.expected.events[order][span.ngrams], 0)
            lower = predicted(lower_logprobs[span.ngrams], level.words[span.ngrams])
            rest = np.maximum(
                self.expected.histories[order - 1][span.contexts] - siblings.total(own), 0
            )
            lower_rest = np.maximum(1 - siblings.total(lower), TINY)
            merged = _divergence(own + siblings.spread(rest), lower + siblings.spread(lower_rest))
            apart = _divergence(own, lower) + siblings.spread(_divergence(rest, lower_rest))
            losses[span.ngrams] = np.maximum(apart - merged, 0)

        trie.space.each(measure, level.spans)
        return losses


def _divergence(share: Array, probability: Array) -> Array:
    result: Array = share * np.log((share + 1e-300) / (probability + 1e-300))
    return result


def worth_keeping(trie: Trie, threshold: float, worth: dict[int, Column]) -> dict[int, Column]:
    """Flag every word, and each n-gram whose worth reaches `threshold`, by order."""
    keep = {1: trie.space.column_of(np.ones(len(trie.words), np.bool_))}
    for order in sorted(worth):
        keep[order] = trie.space.compute(np.bool_, lambda nats: nats >= threshold, worth[order])
    return keep


def threshold_for(worth: dict[int, Column], count: int) -> float:
    """A threshold that keeps close to `count` n-grams, and no more."""
    # A float32 that is not negative sorts like its bits; the low 12 are below notice.
    tally = np.zeros(1 << 19, np.int64)
    for column in worth.values():
        for where in chunks(len(column)):
            np.add.at(tally, (column[where].view(np.uint32) >> 12) & (len(tally) - 1), 1)
    too_many = np.flatnonzero(np.cumsum(tally[::-1])[::-1] > count)
    if not len(too_many):
        return 0.0
    return float(np.uint32((too_many[-1] + 1) << 12).view(np.float32))
