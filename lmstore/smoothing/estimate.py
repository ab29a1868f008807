"""Run an estimator over a count table, from the lowest order up."""

import numpy as np

from lmstore import progress
from lmstore.counting.counts import CountTable
from lmstore.counting.trie import Span
from lmstore.errors import warn
from lmstore.smoothing.estimator import Estimator, Order, Parameters
from lmstore.smoothing.table import NEVER, BackoffTable
from lmstore.workspace.column import Array, Column


def estimate(counts: CountTable, estimator: Estimator) -> tuple[BackoffTable, list[Parameters]]:
    """The model, and the parameters of each order."""
    trie = counts.trie
    table, fitted = BackoffTable(trie, {}, {}), []
    for number in progress.steps("smoothing", trie.levels):
        lower = trie.from_suffixes(number, table.logprobs[number - 1]) if number > 1 else None
        order = Order(trie, number, estimator.counts(counts, number), lower)
        fitted.append(estimator.fit(order))
        table.logprobs[number], weights = _smooth(order, estimator, fitted[-1])
        if number > 1:
            table.backoffs[number - 1] = weights
    for what, orders in estimator.fallbacks.items():
        warn(f"order {', '.join(map(str, sorted(orders)))}: {what}")
    return table, fitted


def _smooth(order: Order, estimator: Estimator, parameters: Parameters) -> tuple[Column, Column]:
    space, level = order.trie.space, order.trie.levels[order.number]
    logprobs = space.column(np.float32, len(level))
    weights = space.column(np.float32, len(level.starts) - 1)

    def smooth(span: Span) -> None:
        events = order.events(span)
        own = estimator.discounted(events, parameters)
        left_over = 1 - events.siblings.total(own)
        logprobs[span.ngrams] = np.minimum(
            log10(own + events.siblings.spread(left_over) * events.lower), 0
        )
        weights[span.contexts] = log10(left_over)

    space.each(smooth, level.spans)
    return logprobs, weights


def log10(probabilities: Array) -> Array:
    result: Array = np.log10(np.maximum(probabilities, 10**NEVER))
    return result
