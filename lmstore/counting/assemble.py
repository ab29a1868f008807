"""Sorted rows to a linked trie, with each n-gram's payload."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from lmstore import limits, progress
from lmstore.counting._grow import NO_VALUES, Grower, Payload
from lmstore.counting.sorter import SortedRows, Sorter
from lmstore.counting.trie import ABSENT, Level, Trie
from lmstore.errors import InputError, warn
from lmstore.text._words import Words
from lmstore.tokens.special import spell
from lmstore.workspace.column import CHUNK, Array, Column, chunks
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
    sorter: Sorter, words: Words, kind: Payload, dtype: type = np.uint64, keep_first: bool = False
) -> tuple[Trie, dict[int, Column]]:
    """Prefixes and suffixes that the rows lack are added, with an empty payload.

    An n-gram with two values is refused, unless `keep_first` settles it.
    """
    trie, payloads = grow_trie(sorter, words, len(words), kind, dtype, keep_first)
    if not link_suffixes(trie):
        sorter.add(_missing_suffixes(trie, _empty(kind)))
        trie, payloads = grow_trie(sorter, words, len(words), kind, dtype, keep_first)
        link_suffixes(trie)
    return trie, payloads


def _empty(kind: Payload) -> int:
    return NO_VALUES if kind == Payload.VALUES else 0


class _Branches(NamedTuple):
    """The trie below some first words, by order. `ends` count from the first n-gram in it."""

    words: dict[int, Column]
    ends: dict[int, Column]
    payloads: dict[int, Column]
    conflict: list[int] | None


def _grow_branches(
    space: Workspace, order: int, kind: int, dtype: type, batches: SortedRows
) -> _Branches:
    orders = range(1, order + 1)
    columns = [{k: space.shared_column(t) for k in orders} for t in (np.uint32, np.uint32, dtype)]
    grower = Grower(order, Payload(kind))
    parts = (
        batch[at] for batch in batches() for at in chunks(len(batch), CHUNK * 4 // (order + 4))
    )
    for rows in chain(parts, [np.empty((0, order + 2), np.uint32)]):
        for k, finished in enumerate(grower.add(rows, last=not len(rows)), 1):
            for column, values in zip(columns, finished, strict=True):
                if k < order or column is not columns[1]:
                    column[k].append(values)
    return _Branches(columns[0], columns[1], columns[2], grower.conflict)


def grow_trie(
    sorter: Sorter,
    words: Words,
    size: int,
    kind: Payload,
    dtype: type = np.uint64,
    keep_first: bool = False,
) -> tuple[Trie, dict[int, Column]]:
    """An unlinked trie of the sorter's rows, over `size` words or symbols, and its payloads."""
    ranges = sorter.sorted_ranges()
    return grow_ranges(sorter.space, sorter.order, ranges, words, size, kind, dtype, keep_first)


def grow_ranges(
    space: Workspace,
    top: int,
    ranges: list[SortedRows],
    words: Words,
    size: int,
    kind: Payload,
    dtype: type,
    keep_first: bool = False,
) -> tuple[Trie, dict[int, Column]]:
    """As `grow_trie`, for rows of order `top` that come in `ranges` of their first words."""
    orders = range(1, top + 1)
    last_words = {order: space.column(np.uint32) for order in orders}
    starts = {order: space.column_of(np.zeros(1, np.uint32)) for order in orders}
    payloads = {order: space.column(dtype) for order in orders}
    most = limits.MAX_NGRAMS_PER_ORDER
    task = partial(_grow_branches, space, top, int(kind), dtype)
    for branches in progress.steps("sorting", space.distribute(task, ranges), len(ranges)):
        if branches.conflict:
            ngram = " ".join(spell(words[word]) for word in branches.conflict)
            fault = f"the n-gram '{ngram}' is listed twice, with different values"
            if not keep_first:
                raise ConflictError(fault)
            warn(f"{fault}; using the first, as KenLM does")
        for order in orders:
            if len(last_words[order]) + len(branches.words[order]) > most:
                raise InputError(
                    f"there are more {order}-grams than the limit of {most:,}; "
                    "lower the order or the size of the vocabulary"
                )
            if order > 1:
                starts[order].absorb(branches.ends[order - 1], len(last_words[order]))
            last_words[order].absorb(branches.words[order])
            payloads[order].absorb(branches.payloads[order])

    # Every word is a unigram, even one that starts no row.
    present = last_words[1][:]
    dense: Array = np.full(size, _empty(kind), dtype)
    dense[present] = payloads[1][:]
    payloads[1] = space.column_of(dense)
    last_words[1] = space.column_of(np.arange(size, dtype=np.uint32))
    starts[1].append(np.array([size]))
    if top > 1:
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
