"""Work out how often each context and n-gram would occur in text that a model itself wrote."""

from dataclasses import dataclass

import numpy as np

from lmstore import progress
from lmstore.smoothing.table import BackoffTable, linear
from lmstore.tokens.special import BOS, EOS
from lmstore.workspace.column import Column

ROUNDS = 6


@dataclass
class ExpectedCounts:
    """How often each n-gram would occur in a model's own text, as a share of all positions.

    Both fields are by order. `histories` counts the positions where the text so far ends in the
    n-gram. `events` counts those where it ends in the n-gram's context, and the next word completes
    it. The two agree in the limit, apart from sentence boundaries.
    """

    histories: dict[int, Column]
    events: dict[int, Column]


def chained_histories(table: BackoffTable) -> dict[int, Column]:
    """Estimate each history's share quickly, by multiplying the probabilities of its words.

    Order 0 is the empty history.
    """
    trie, space = table.trie, table.trie.space
    histories = {0: space.column_of(np.ones(1))}
    for order in range(1, trie.order):
        before = trie.from_contexts(order, histories[order - 1])
        events = space.compute(
            np.float64, lambda h, p: h * linear(p), before, table.logprobs[order]
        )
        histories[order] = _as_histories(table, order, events)
    return histories


def stationary_counts(table: BackoffTable, rounds: int = ROUNDS) -> ExpectedCounts:
    """Return a normalised model's expected counts, by running it as a Markov chain for `rounds`."""
    trie = table.trie
    own = {order: _own_probabilities(table, order) for order in range(2, trie.order + 1)}
    expected = ExpectedCounts(chained_histories(table), {})
    for _ in progress.steps("weighing contexts", range(rounds)):
        if expected.events:
            for order in range(1, trie.order):
                expected.histories[order] = _as_histories(table, order, expected.events[order])
        expected.events = _step(table, own, expected.histories)
    return expected


def _own_probabilities(table: BackoffTable, order: int) -> Column:
    """What an n-gram adds to the probability that backing off would give its word."""
    trie = table.trie
    return trie.space.compute(
        np.float64,
        lambda logprob, lower, weight: linear(logprob) - linear(lower) * linear(weight),
        table.logprobs[order],
        trie.from_suffixes(order, table.logprobs[order - 1]),
        trie.from_contexts(order, table.backoffs[order - 1]),
    )


def _as_histories(table: BackoffTable, order: int, events: Column) -> Column:
    """Turn one step's events into the next step's histories. After </s>, the history is <s>."""
    space = table.trie.space
    if order > 1:
        return space.compute(
            np.float64,
            lambda share, words: np.where((words == EOS) | (words == BOS), 0, np.maximum(share, 0)),
            events,
            table.trie.levels[order].words,
        )
    shares = np.maximum(events[:], 0)
    shares[BOS], shares[EOS] = shares[EOS], 0
    return space.column_of(shares)


def _step(
    table: BackoffTable, own: dict[int, Column], histories: dict[int, Column]
) -> dict[int, Column]:
    """One word of the chain. From the top order down, `reaching` is the weight that each
    context gets, directly or by backing off, and `above` what longer contexts add to an n-gram."""
    trie, space = table.trie, table.trie.space
    events, reaching = {}, histories[trie.order - 1]
    above = space.column(np.float64, len(trie.levels[trie.order]))
    for order in range(trie.order, 0, -1):
        spread = trie.from_contexts(order, reaching)
        events[order] = space.compute(
            np.float64, lambda r, p, a: r * linear(p) + a, spread, table.logprobs[order], above
        )
        if order == 1:
            break
        added = space.compute(np.float64, lambda r, p, a: r * p + a, spread, own[order], above)
        above = trie.onto_suffixes(order, added)
        passed = space.compute(
            np.float64,
            lambda r, weight, history: r * linear(weight) - history,
            reaching,
            table.backoffs[order - 1],
            histories[order - 1],
        )
        reaching = space.compute(
            np.float64, np.add, histories[order - 2], trie.onto_suffixes(order - 1, passed)
        )
    return events
