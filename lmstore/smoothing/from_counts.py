"""Work out a model's probabilities, or the counts of its text, from its count form."""

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.counting.trie import ABSENT, Siblings, Trie
from lmstore.smoothing.count_form import CountForm
from lmstore.smoothing.table import BackoffTable, linear, log10
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array, Column


def interpolated(trie: Trie, form: CountForm, backoffs: dict[int, Column]) -> BackoffTable:
    """Build the back-off table that has this count form and these log10 back-off weights."""
    table = BackoffTable(trie, {1: unigram_logprobs(trie, form)}, backoffs, form)
    for order in range(2, trie.order + 1):
        if trie.linked:
            lower = trie.from_suffixes(order, table.logprobs[order - 1])
        else:
            lower = _coarser_logprobs(table, order)
        table.logprobs[order] = interpolated_logprobs(table, order, lower)
    for order in () if trie.linked else trie.levels:
        # A chain's inner nodes are features, which have no probability.
        table.logprobs[order][:] = table.logprobs[order][:] * _leaves(trie, order)
    return table


def unigram_logprobs(trie: Trie, form: CountForm) -> Column:
    unigrams = form.levels[1].value_of(form.levels[1].counts[:])
    unigrams[BOS] = 0
    return trie.space.column_of(np.minimum(log10(unigrams), 0).astype(np.float32))


def interpolated_logprobs(table: BackoffTable, order: int, lower_logprobs: Column) -> Column:
    """Return one order's log10 probabilities, from the count form and those of the order below."""
    assert table.count_form
    trie, level = table.trie, table.count_form.levels[order]
    assert level.scales is not None
    return trie.space.compute(
        np.float32,
        lambda counts, scale, weight, lower: np.minimum(
            log10(level.value_of(counts) * scale + linear(weight) * linear(lower)), 0
        ),
        level.counts,
        trie.from_contexts(order, level.scales),
        trie.from_contexts(order, table.backoffs[order - 1]),
        lower_logprobs,
    )


def _leaves(trie: Trie, order: int) -> Array:
    if order == trie.order:
        return np.ones(len(trie.levels[order]), np.bool_)
    result: Array = np.diff(trie.levels[order + 1].starts[:]) == 0
    return result


def _coarser_logprobs(table: BackoffTable, order: int) -> Column:
    """In a chain, a leaf backs off to the same symbol under the nearest ancestor with leaves."""
    trie, space = table.trie, table.trie.space
    coarser = max(n for n in range(1, order) if n == 1 or _leaves(trie, n).any())
    symbols = trie.levels[order].words
    if coarser == 1:
        return space.gather(table.logprobs[1], symbols)
    ancestors = np.arange(len(symbols))
    for length in range(order, coarser - 1, -1):
        ancestors = Siblings(trie.levels[length].starts[:]).owners[ancestors]
    places = trie.find(coarser, space.column_of(ancestors.astype(np.uint32)), symbols)[:]
    return space.column_of(table.logprobs[coarser][:][np.where(places == ABSENT, 0, places)])


def text_counts(trie: Trie, form: CountForm) -> CountTable:
    """Recover how often each n-gram occurred in the training text.

    An n-gram's count is the sum over the longer ones that end in it, or its own if there are none.
    """
    space = trie.space
    counts = {n: space.compute(np.uint64, np.asarray, at.counts) for n, at in form.levels.items()}
    for order in range(trie.order - 1, 0, -1) if form.of_predecessors else ():
        summed = trie.onto_suffixes(order + 1, counts[order + 1])
        counts[order] = space.compute(np.uint64, np.maximum, summed, counts[order])
    return CountTable(trie, counts)
