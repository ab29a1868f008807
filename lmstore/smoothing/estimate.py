"""Run an estimator over a count table, from the lowest order up."""

from functools import partial

import numpy as np

from lmstore import progress
from lmstore.counting.counts import CountTable
from lmstore.counting.selection import Selection
from lmstore.counting.trie import Span
from lmstore.errors import warn
from lmstore.smoothing.estimator import Estimator, Order, Parameters
from lmstore.smoothing.table import BackoffTable, log10
from lmstore.workspace.column import Column


def estimate(
    counts: CountTable, estimator: Estimator, min_counts: list[int]
) -> tuple[BackoffTable, list[Parameters]]:
    """The model, and the parameters of each order.

    An n-gram seen less often than its order's `min_counts` is left out, and its mass goes to the
    back-off weight. Parameters and lower orders are still those of the full counts.
    """
    trie = counts.trie
    keep = _frequent(counts, min_counts)
    table, fitted = BackoffTable(trie, {}, {}), []
    for number in progress.steps("smoothing", trie.levels):
        lower = trie.from_suffixes(number, table.logprobs[number - 1]) if number > 1 else None
        order = Order(trie, number, estimator.counts(counts, number), lower)
        fitted.append(estimator.fit(order))
        table.logprobs[number], weights = _smooth(order, estimator, fitted[-1], keep.get(number))
        if number > 1:
            table.backoffs[number - 1] = weights
    for what, orders in estimator.fallbacks.items():
        warn(f"order {', '.join(map(str, sorted(orders)))}: {what}")
    if keep:
        selection = Selection(trie, keep)
        table = BackoffTable(
            selection.trie, *map(selection.apply, (table.logprobs, table.backoffs))
        )
    return table, fitted


def _frequent(counts: CountTable, min_counts: list[int]) -> dict[int, Column]:
    """Nothing, if all are kept. Rare words are the corpus's business, so unigrams all stay."""
    if max(min_counts[1:], default=1) == 1:
        return {}
    return {
        order: counts.trie.space.compute(
            np.bool_, partial(np.less_equal, least), counts.counts[order]
        )
        for order, least in enumerate([0, *min_counts[1:]], 1)
    }


def _smooth(
    order: Order, estimator: Estimator, parameters: Parameters, keep: Column | None
) -> tuple[Column, Column]:
    space, level = order.trie.space, order.trie.levels[order.number]
    logprobs = space.column(np.float32, len(level))
    weights = space.column(np.float32, len(level.starts) - 1)

    def smooth(span: Span) -> None:
        events = order.events(span)
        own = estimator.discounted(events, parameters)
        if keep is not None:
            own *= keep[span.ngrams]
        left_over = 1 - events.siblings.total(own)
        logprobs[span.ngrams] = np.minimum(
            log10(own + events.siblings.spread(left_over) * events.lower), 0
        )
        weights[span.contexts] = log10(left_over)

    space.each(smooth, level.spans)
    return logprobs, weights
