"""Sorted rows to a linked trie, with each n-gram's payload."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from lmstore import progress
from lmstore.counting._grow import NO_VALUES, Grower, Payload
from lmstore.counting.sorter import Sorter
from lmstore.counting.trie import ABSENT, Level, Trie
from lmstore.errors import InputError
from lmstore.limits import MAX_NGRAMS_PER_ORDER
from lmstore.text._words import Words
from lmstore.text.special import spell
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace


class ConflictError(InputError):
    """One n-gram was given two values."""


def make_rows(ids: Array, order: int, payloads: Array | int) -> Array:
    """Rows for a sorter of `order` with two extra cells; `payloads` are 64 bits each."""
    rows = np.zeros((len(ids), order + 2), np.uint32)
    rows[:, : ids.shape[1]] = ids + np.uint32(1)
    rows[:, order:] = np.atleast_1d(np.asarray(payloads, np.uint64)).view(np.uint32).reshape(-1, 2)
    return rows


def value_rows(ids: Array, order: int, logprobs: Array | float, backoffs: Array | float) -> Array:
    values = np.empty((len(ids), 2), np.float32)
    values[:, 0], values[:, 1] = logprobs, backoffs
    return make_rows(ids, order, (values + np.float32(0)).view(np.uint64).reshape(-1))


def assemble(
    sorter: Sorter, words: Words, kind: Payload, dtype: type = np.uint64
) -> tuple[Trie, dict[int, Column]]:
    """Prefixes and suffixes that the rows lack are added, with an empty payload."""
    trie, payloads = grow_trie(sorter, words, len(words), kind, dtype)
    if not link_suffixes(trie):
        sorter.add(_missing_suffixes(trie, _empty(kind)))
        trie, payloads = grow_trie(sorter, words, len(words), kind, dtype)
        link_suffixes(trie)
    return trie, payloads


def _empty(kind: Payload) -> int:
    return NO_VALUES if kind == Payload.VALUES else 0


def grow_trie(
    sorter: Sorter, words: Words, size: int, kind: Payload, dtype: type = np.uint64
) -> tuple[Trie, dict[int, Column]]:
    space, orders = sorter.space, range(1, sorter.order + 1)
    last_words = {order: space.column(np.uint32) for order in orders}
    starts = {order: space.column_of(np.zeros(1, np.uint32)) for order in orders}
    payloads = {order: space.column(dtype) for order in orders}
    grower = Grower(sorter.order, kind)
    parts = (batch[where] for batch in sorter.batches() for where in chunks(len(batch)))
    for rows in chain(parts, [np.empty((0, sorter.width), np.uint32)]):
        for order, (ids, ends, values) in enumerate(grower.add(rows, last=not len(rows)), 1):
            last_words[order].append(ids)
            payloads[order].append(values)
            if order < sorter.order:
                starts[order + 1].append(ends)
            if len(last_words[order]) > MAX_NGRAMS_PER_ORDER:
                raise InputError(
                    f"there are more {order}-grams than the limit of {MAX_NGRAMS_PER_ORDER:,}; "
                    "lower the order or the size of the vocabulary"
                )
        if grower.conflict:
            ngram = " ".join(spell(words[word]) for word in grower.conflict)
            raise ConflictError(f"the n-gram '{ngram}' is listed twice, with different values")

    # Every word is a unigram, even one that starts no row.
    present = last_words[1][:]
    dense: Array = np.full(size, _empty(kind), dtype)
    dense[present] = payloads[1][:]
    payloads[1] = space.column_of(dense)
    last_words[1] = space.column_of(np.arange(size, dtype=np.uint32))
    starts[1].append(np.array([size]))
    if sorter.order > 1:
        dense = np.zeros(size + 1, np.uint32)
        dense[present + 1] = starts[2][1:]
        starts[2] = space.column_of(np.maximum.accumulate(dense))
    return unlinked_trie(space, words, starts, last_words), payloads


def unlinked_trie(
    space: Workspace, words: Words, starts: dict[int, Column], last_words: dict[int, Column]
) -> Trie:
    # A bigram's suffix is its last word; link_suffixes finds those of the higher orders.
    levels = {order: Level(starts[order], ids, ids) for order, ids in last_words.items()}
    levels[1].suffixes = space.column(np.uint32, len(levels[1]))
    return Trie(space, words, levels)


def link_suffixes(trie: Trie) -> bool:
    """Find every n-gram's suffix, and say whether all were there."""
    closed = True
    for order in progress.steps("linking", range(3, trie.order + 1)):
        level = trie.levels[order]
        shorter_contexts = trie.from_contexts(order, trie.levels[order - 1].suffixes)
        level.suffixes = trie.find(order - 1, shorter_contexts, level.words)
        closed &= all(level.suffixes[where].max() != ABSENT for where in chunks(len(level)))
    return closed


def _missing_suffixes(trie: Trie, empty: int) -> Iterator[Array]:
    for order in range(3, trie.order + 1):
        for where, ids in trie.rows(order):
            orphans = ids[trie.levels[order].suffixes[where] == ABSENT]
            for dropped in range(1, order - 1):
                yield make_rows(orphans[:, dropped:], trie.order, empty)
