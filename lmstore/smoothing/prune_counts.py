"""Prune a model in its count form, so that the tiny layout can still store it."""

from dataclasses import replace

import numpy as np

from lmstore.counting.selection import Selection
from lmstore.counting.trie import Trie
from lmstore.smoothing.count_form import CountForm, CountLevel
from lmstore.smoothing.from_counts import interpolated_logprobs, unigram_logprobs
from lmstore.smoothing.table import BackoffTable, linear, log10
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array, Column

# Less than this is the rounding error of float32 values.
_ROUNDING = 1e-7
_MOST_WEIGHT = 0.999
# In the natural logarithm of a weight's odds.
_GRID_STEP = 0.3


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
    before = selection.apply(
        {order - 1: _kept_mass(trie, form, order) for order in range(2, selection.trie.order + 1)}
    )
    trie, form = selection.trie, form.selected(selection)
    result = BackoffTable(trie, {1: unigram_logprobs(trie, form)}, {}, form)
    for order in range(2, trie.order + 1):
        lower = trie.from_suffixes(order, result.logprobs[order - 1])
        _reweigh(result, order, before[order - 1], trie.context_totals(order, linear, lower))
        result.logprobs[order] = interpolated_logprobs(result, order, lower)
    return result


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


def _kept_mass(trie: Trie, form: CountForm, order: int) -> Column:
    """For each context, what its n-grams keep for themselves."""
    level = form.levels[order]
    assert level.scales is not None
    values = trie.context_totals(order, level.value_of, level.counts)
    return trie.space.compute(np.float64, np.multiply, values, level.scales)


def _reweigh(table: BackoffTable, order: int, before: Column, listed_below: Column) -> None:
    """Set the weights and scales so that a context's remaining words keep their mass together.

    The order below gives `listed_below` to those words, so a weight must grow by more than the
    mass that was dropped.
    """
    assert table.count_form
    space, level = table.trie.space, table.count_form.levels[order]
    assert level.scales is not None
    values = table.trie.context_totals(order, level.value_of, level.counts)
    now = space.compute(np.float64, np.multiply, values, level.scales)

    def weigh(before: Array, now: Array, listed_below: Array) -> Array:
        dropped = before - now
        least = np.maximum(1 - before, _ROUNDING)
        grown = least + dropped / np.maximum(1 - listed_below, _ROUNDING)
        return np.where(now <= 0, 1, np.where(dropped > _ROUNDING, _on_grid(grown), least))

    weights = space.compute(np.float64, weigh, before, now, listed_below)
    table.backoffs[order - 1] = space.compute(np.float32, log10, weights)
    level.scales = space.compute(
        np.float32, lambda weight, total: (1 - weight) / np.maximum(total, 1e-30), weights, values
    )


def _on_grid(weights: Array) -> Array:
    """Round weights to a coarse grid, since contexts with equal weights share a record on disk."""
    weights = weights.clip(_ROUNDING, _MOST_WEIGHT)
    odds = np.exp(np.round(np.log(weights / (1 - weights)) / _GRID_STEP) * _GRID_STEP)
    result: Array = odds / (1 + odds)
    return result
