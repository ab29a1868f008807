"""What a count table knows about events that it is not trained on."""

import numpy as np

from lmstore.counting.counts import CountTable
from lmstore.counting.trie import ABSENT
from lmstore.tokens.special import BOS, DOCUMENT
from lmstore.workspace.column import Array, Column, chunks

# Enough to fit a few dozen weights.
MOST_EVENTS = 1 << 18

# How often each event occurs, and for each order, the events' N(h,w) and N(h).
HeldOut = tuple[Array, list[tuple[Array, Array]]]


def dev_counts(table: CountTable, ids: Array) -> HeldOut:
    """Look up the training counts of each dev token's n-grams. A long text is sampled evenly."""
    trie, ids = table.trie, ids[ids != DOCUMENT]
    events = np.flatnonzero(ids != BOS)
    events = events[:: len(events) // MOST_EVENTS + 1]
    contexts, orders = np.zeros(len(ids), np.uint32), []
    for order in trie.levels:
        places = trie.find(order, trie.space.column_of(contexts), trie.space.column_of(ids))[:]
        totals = trie.context_totals(order, np.asarray, table.counts[order])
        orders.append(
            (_at(table, table.counts[order], places[events]), _at(table, totals, contexts[events]))
        )
        contexts = np.append(np.uint32(ABSENT), places[:-1])
    return np.ones(len(events)), orders


def left_out_counts(table: CountTable) -> HeldOut:
    """The top order's n-grams, or an even sample, each with one of its occurrences removed."""
    trie, top = table.trie, table.counts[table.trie.order]
    # A count of r is sampled as often as r counts of 1.
    step = sum(int(top[where].sum()) for where in chunks(len(top))) // MOST_EVENTS + 1
    parts, done = [(np.zeros(0, np.int64), np.zeros(0, np.int64))], 0
    for where in chunks(len(top)):
        ends = np.cumsum(np.append(done, top[where].astype(np.int64)))
        hits, done = np.diff(ends // step), int(ends[-1])
        parts.append((np.flatnonzero(hits) + where.start, hits[hits > 0]))
    places, repeats = map(np.concatenate, zip(*parts, strict=True))
    orders = []
    for order in reversed(trie.levels):
        counts = table.counts[order]
        totals = trie.from_contexts(order, trie.context_totals(order, np.asarray, counts))
        pair = [np.maximum(_at(table, column, places) - 1, 0) for column in (counts, totals)]
        orders.append((pair[0], pair[1]))
        places = _at(table, trie.levels[order].suffixes, places)
    return repeats, orders[::-1]


def _at(table: CountTable, column: Column, places: Array) -> Array:
    space = table.trie.space
    found = space.gather(column, space.column_of(places.astype(np.uint32)))[:]
    return np.where(places == ABSENT, 0.0, found)
