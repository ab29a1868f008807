"""Plain entropy pruning of a Kneser-Ney model, and each of the two things that mend it."""

from collections.abc import Iterator

import numpy as np
from bench import Bench
from measure import Row

import lmstore
from lmstore.counting.selection import Selection
from lmstore.smoothing.expected_counts import ExpectedCounts, chained_histories
from lmstore.smoothing.normalize import normalized
from lmstore.smoothing.prune import Weighed, threshold_for
from lmstore.smoothing.table import BackoffTable, linear
from lmstore.tasks.io.options import Storage
from lmstore.tasks.io.reading import load
from lmstore.tasks.io.writing import Target
from lmstore.workspace.column import Column
from lmstore.workspace.space import Workspace

KEPT = 2_000_000


def run(bench: Bench) -> Iterator[Row]:
    loaded = load(Workspace(), bench.model("fast"))
    path = bench.folder / "pruned.lms"

    def perplexity(table: BackoffTable) -> float:
        Target.named(path, Storage()).write(loaded.cut_to(table))
        return bench.perplexity(lmstore.open(path))

    weighed = Weighed.of(loaded.table)
    table, worth = weighed.table, weighed.worth()
    plain = perplexity(only_dropping(table, Weighed(table, chained_flows(table)).worth()))
    for what, pruned in {
        "stationary weights": only_dropping(table, worth),
        "those and the refit, as `prune` does": weighed.above(
            threshold_for(worth, KEPT), worth
        ).table,
    }.items():
        ours = perplexity(pruned)
        yield Row(
            f"perplexity at {KEPT:,} n-grams with {what}, against plain Stolcke",
            f"{ours:.1f}",
            f"{plain:.1f}",
            f"{ours / plain:.2f} of it",
        )


def chained_flows(table: BackoffTable) -> ExpectedCounts:
    trie, histories = table.trie, chained_histories(table)
    events = {
        order: trie.space.compute(
            np.float64,
            lambda history, logprob: history * linear(logprob),
            trie.from_contexts(order, histories[order - 1]),
            table.logprobs[order],
        )
        for order in trie.levels
    }
    return ExpectedCounts(histories, events)


def only_dropping(table: BackoffTable, worth: dict[int, Column]) -> BackoffTable:
    """The n-grams that stay keep their probabilities."""
    space, threshold = table.trie.space, threshold_for(worth, KEPT)
    keep = {1: space.column_of(np.ones(len(table.trie.words), np.bool_))}
    for order in sorted(worth):
        keep[order] = space.compute(np.bool_, lambda nats: nats >= threshold, worth[order])
    selection = Selection(table.trie, keep, drop_empty_orders=True)
    return normalized(selection.trie, selection.apply(table.logprobs))
