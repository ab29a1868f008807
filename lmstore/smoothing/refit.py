"""Give a pruned trie the probabilities that bring it closest to the full model.

After pruning, a lower order answers for the events of the n-grams that went, so its old values
are wrong; for Kneser-Ney, badly. Expected counts say how often each remaining entry is used, and
each context is fitted to that by maximum likelihood.
"""

from dataclasses import dataclass

import numpy as np

from lmstore import progress
from lmstore.counting.trie import Span, Trie
from lmstore.smoothing.expected_counts import ExpectedCounts
from lmstore.smoothing.normalize import TINY, listed_mass, normalized, predicted
from lmstore.smoothing.table import BackoffTable, log10
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array, Column, chunks

ROUNDS = 3
# The weight of the old values, as a share of a context's share. It covers rounding errors.
_PRIOR = 1e-5


@dataclass
class Usage:
    """By order, the shares of positions that an n-gram answers, and that back off from it."""

    answered: dict[int, Column]
    backed_off: dict[int, Column]


def usage(trie: Trie, expected: ExpectedCounts) -> Usage:
    """Work out how often each n-gram of a pruned trie answers, and how often it backs off."""
    space, result = trie.space, Usage({trie.order: expected.events[trie.order]}, {})
    for order in range(1, trie.order):
        longer = expected.events[order + 1]
        result.answered[order] = space.compute(
            np.float64, _excess, expected.events[order], trie.onto_suffixes(order + 1, longer)
        )
        result.backed_off[order] = space.compute(
            np.float64,
            _excess,
            expected.histories[order],
            trie.context_totals(order + 1, np.asarray, longer),
        )
    return result


def _excess(whole: Array, part: Array) -> Array:
    result: Array = np.maximum(whole - part, 0)
    return result


def cross_entropy(table: BackoffTable, expected: ExpectedCounts) -> float:
    """The mean of -log10 p that `table` gives to the text that the expected counts describe."""
    used = usage(table.trie, expected)
    return -sum(
        float((shares[order][where] * values[order][where]).sum())
        for shares, values in ((used.answered, table.logprobs), (used.backed_off, table.backoffs))
        for order in values
        for where in chunks(len(values[order]))
    )


def refit(table: BackoffTable, expected: ExpectedCounts, rounds: int = ROUNDS) -> BackoffTable:
    """Return the pruned model with probabilities that are fitted to the `expected` counts.

    `table` has the old probabilities on the pruned trie; its back-off weights are not used.
    """
    trie, used = table.trie, usage(table.trie, expected)
    logprobs = dict(table.logprobs)
    for order in progress.steps("refitting", trie.levels):
        for _ in range(rounds if order < trie.order else 1):
            logprobs[order] = _improve(trie, order, logprobs[order], expected, used)
    return normalized(trie, logprobs)


def _improve(
    trie: Trie, order: int, logprobs: Column, expected: ExpectedCounts, used: Usage
) -> Column:
    """One step of minorise-maximise: a word's probability is its use over its opportunities.

    A word has no opportunity here when a longer context that backs off had listed it.
    """
    space, level = trie.space, trie.levels[order]
    offered, blocked = expected.histories[order - 1], space.column(np.float64, len(level))
    if order < trie.order:
        listed = listed_mass(trie, order + 1, trie.from_suffixes(order + 1, logprobs))
        draws = space.compute(
            np.float64, lambda f, s: f / np.maximum(1 - s, TINY), used.backed_off[order], listed
        )
        blocked = trie.onto_suffixes(order + 1, trie.from_contexts(order + 1, draws))
        change = space.compute(np.float64, np.subtract, draws, expected.histories[order])
        offered = space.compute(np.float64, np.add, offered, trie.onto_suffixes(order, change))
    result = space.column(np.float32, len(level))

    def improve(span: Span) -> None:
        siblings, words, old = level.siblings(span), level.words[span.ngrams], logprobs[span.ngrams]
        before = predicted(old, words)
        prior = _PRIOR * expected.histories[order - 1][span.contexts] + 1e-30
        chances = np.maximum(offered[span.contexts], 0)
        shares = (used.answered[order][span.ngrams] + siblings.spread(prior) * before) / (
            np.maximum(siblings.spread(chances) - blocked[span.ngrams], 0) + siblings.spread(prior)
        )
        shares[words == BOS] = 0
        total = siblings.total(shares)
        if order > 1:
            left = used.backed_off[order - 1][span.contexts]
            total += (left + prior * np.maximum(1 - siblings.total(before), TINY)) / (
                chances + prior
            )
        result[span.ngrams] = np.where(words == BOS, old, log10(shares / siblings.spread(total)))

    space.each(improve, level.spans)
    return result
