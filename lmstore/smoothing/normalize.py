"""What each context's probabilities sum to, and back-off weights that make that 1."""

import numpy as np

from lmstore.counting.trie import Trie
from lmstore.smoothing.table import BackoffTable, linear, log10
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array, Column

# float32 cannot tell a smaller remainder from 0.
TINY = 1e-7


def predicted(logprobs: Array, words: Array) -> Array:
    """Turn log10 probabilities into plain ones, with 0 for <s>, whatever a file says of it."""
    return np.where(words == BOS, 0, linear(logprobs))


def listed_mass(trie: Trie, order: int, logprobs: Column) -> Column:
    """For each context, the sum of these probabilities over its n-grams."""
    return trie.context_totals(order, predicted, logprobs, trie.levels[order].words)


def listed_lower_mass(table: BackoffTable, order: int) -> Column:
    """For each context, what the order below gives to the same words."""
    lower = table.trie.from_suffixes(order, table.logprobs[order - 1])
    return listed_mass(table.trie, order, lower)


def context_sums(table: BackoffTable) -> dict[int, Column]:
    """Return each context's total probability over the vocabulary, by the contexts' length."""
    trie = table.trie
    sums = {0: listed_mass(trie, 1, table.logprobs[1])}
    for length in range(1, trie.order):
        sums[length] = trie.space.compute(
            np.float64,
            lambda own, lower, shorter, weight: own + linear(weight) * (shorter - lower),
            listed_mass(trie, length + 1, table.logprobs[length + 1]),
            listed_lower_mass(table, length + 1),
            trie.from_suffixes(length, sums[length - 1]),
            table.backoffs[length],
        )
    return sums


def normalized(trie: Trie, logprobs: dict[int, Column]) -> BackoffTable:
    """Return a table whose back-off weights make every context sum to 1.

    A weight hands the context's remaining probability to the words that it does not list. Where
    nothing remains, or no word is left to take it, the listed words are scaled instead.
    """
    space, table = trie.space, BackoffTable(trie, {}, {})
    for order, level in trie.levels.items():
        own = listed_mass(trie, order, logprobs[order])
        lower = listed_lower_mass(table, order) if order > 1 else space.column_of(np.ones(1))
        table.logprobs[order] = space.compute(
            np.float32,
            lambda logprob, shift, words: np.where(words == BOS, logprob, logprob + shift),
            logprobs[order],
            trie.from_contexts(order, space.compute(np.float64, _log_scale, own, lower)),
            level.words,
        )
        if order > 1:
            table.backoffs[order - 1] = space.compute(np.float32, _log_weight, own, lower)
    return table


def leftover_weights(own: Array, lower: Array) -> tuple[Array, Array]:
    """Return two log10 factors for each context: for its listed words, and for backing off.

    `own` is the probability that it gives to those words, and `lower` is what the order below gives
    to them.
    """
    return _log_scale(own, lower), _log_weight(own, lower)


def _remainder(own: Array, lower: Array) -> Array:
    """A context that lists too much keeps a little for the rest, so that no word gets 0."""
    return np.where(1 - lower < TINY, 0, np.where(own < 1, 1 - own, 1e-4 * (1 - lower)))


def _log_scale(own: Array, lower: Array) -> Array:
    result: Array = log10(1 - _remainder(own, lower)) - log10(own)
    return np.where((own >= 1) | (1 - lower < TINY), result, 0)


def _log_weight(own: Array, lower: Array) -> Array:
    ratio = _remainder(own, lower) / np.maximum(1 - lower, TINY)
    return np.where(1 - lower < TINY, 0, log10(ratio))
