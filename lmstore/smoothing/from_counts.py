"""From a model's count form to its probabilities, its text's counts, or a smaller model."""

from dataclasses import replace

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.counting.selection import Selection
from lmstore.counting.trie import ABSENT, Siblings, Span, Trie
from lmstore.smoothing.count_form import CountForm, CountLevel
from lmstore.smoothing.table import BackoffTable, linear, log10
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array, Column

# Less than this is the rounding error of float32 values.
_LEAST_WEIGHT = 1e-7


def interpolated(trie: Trie, form: CountForm, backoffs: dict[int, Column]) -> BackoffTable:
    """The table that has this form and these log10 weights."""
    space, table = trie.space, BackoffTable(trie, {}, backoffs, form)
    unigrams = form.levels[1].value_of(form.levels[1].counts[:])
    unigrams[BOS] = 0
    table.logprobs[1] = space.column_of(np.minimum(log10(unigrams), 0).astype(np.float32))
    for order in range(2, trie.order + 1):
        level = form.levels[order]
        assert level.scales is not None
        table.logprobs[order] = space.compute(
            np.float32,
            lambda counts, scale, weight, lower, level=level: np.minimum(
                log10(level.value_of(counts) * scale + linear(weight) * linear(lower)), 0
            ),
            level.counts,
            trie.from_contexts(order, level.scales),
            trie.from_contexts(order, backoffs[order - 1]),
            trie.from_suffixes(order, table.logprobs[order - 1])
            if trie.linked
            else _coarser_logprobs(table, order),
        )
    for order in () if trie.linked else trie.levels:
        # A chain's inner nodes are features, which have no probability.
        table.logprobs[order][:] = table.logprobs[order][:] * _leaves(trie, order)
    return table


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
    """How often each n-gram occurred: as often as all that end in it, unless nothing does."""
    space = trie.space
    counts = {n: space.compute(np.uint64, np.asarray, at.counts) for n, at in form.levels.items()}
    for order in range(trie.order - 1, 0, -1) if form.of_predecessors else ():
        summed = trie.onto_suffixes(order + 1, counts[order + 1])
        counts[order] = space.compute(np.uint64, np.maximum, summed, counts[order])
    return CountTable(trie, counts)


def pruned(table: BackoffTable, keep: dict[int, Column]) -> BackoffTable:
    """The model with these n-grams alone, which must include every word.

    What a dropped n-gram had goes to its context's weight. If the order below counts predecessors,
    it now answers for all that n-gram's occurrences, and not for one (Siivola, Hirsimäki and
    Virpioja's revised Kneser pruning).
    """
    trie, form = table.trie, table.count_form
    assert form
    if form.of_predecessors:
        form = replace(form, levels=dict(form.levels))
        for order in range(trie.order, 1, -1):
            form.levels[order - 1] = _inherited(trie, form, order, keep.get(order))
    selection = Selection(trie, keep, drop_empty_orders=True)
    trie, form = selection.trie, form.selected(selection)
    backoffs = {order - 1: _weights(trie, form, order) for order in range(2, trie.order + 1)}
    return interpolated(trie, form, backoffs)


def _inherited(trie: Trie, form: CountForm, order: int, keep: Column | None) -> CountLevel:
    """The level below `order`, with the counts that it gains from the n-grams that go."""
    space, counts, lower = trie.space, form.levels[order].counts, form.levels[order - 1]
    kept = space.column(np.bool_, len(counts)) if keep is None else keep
    passed = space.compute(
        np.uint64, lambda n, stays: (np.maximum(n, 1) - 1) * ~stays, counts, kept
    )
    gains = trie.onto_suffixes(order, passed)
    raised = space.compute(np.uint64, np.add, lower.counts, gains)
    if lower.scales is None:
        total = np.delete(lower.value_of(raised[:]), BOS).sum()
        return CountLevel(raised, lambda n: lower.value_of(n) / total, None)
    # Such a model's scale is 1 over its context's total count.
    scales = space.compute(
        np.float32,
        lambda scale, gain: scale / (1 + gain * scale),
        lower.scales,
        trie.context_totals(order - 1, np.asarray, gains),
    )
    return CountLevel(raised, lower.value_of, scales)


def _weights(trie: Trie, form: CountForm, order: int) -> Column:
    level, counted = trie.levels[order], form.levels[order]
    weights = trie.space.column(np.float32, len(level.starts) - 1)

    def weigh(span: Span) -> None:
        assert counted.scales is not None
        values = level.siblings(span).total(counted.value_of(counted.counts[span.ngrams]))
        left = 1 - values * counted.scales[span.contexts]
        weights[span.contexts] = log10(np.maximum(left, _LEAST_WEIGHT))

    trie.space.each(weigh, level.spans)
    return weights
