"""Add count tables together, and move them to another vocabulary."""

from collections.abc import Iterator

import numpy as np

from lmstore.counting._grow import Payload
from lmstore.counting.assemble import assemble, make_rows
from lmstore.counting.counts import CountTable
from lmstore.counting.sorter import Sorter
from lmstore.text._words import Words
from lmstore.text.vocabulary import WordChoice
from lmstore.workspace.column import Array


def combine(tables: list[CountTable], order: int, choice: WordChoice) -> CountTable:
    """The counts of all the tables' texts together, exactly as if counted at once."""
    everything = Words()
    everything.growing = True
    places = [table.trie.words.ids_in(everything) for table in tables]
    everything.check()
    everything.growing = False
    frequencies = np.zeros(len(everything), np.uint64)
    for table, ids in zip(tables, places, strict=True):
        frequencies[ids] += table.counts[1][:]
    words, new_ids = choice.apply(everything, frequencies)
    if (
        len(tables) == 1
        and tables[0].trie.order >= order
        and np.array_equal(new_ids, np.arange(len(words)))
    ):
        return tables[0].up_to(order)
    sorter = Sorter(tables[0].trie.space, order, extra=2)
    for table, ids in zip(tables, places, strict=True):
        sorter.add(_rows(table, new_ids[ids], order), sum(table.trie.sizes))
    dtype = np.uint64 if int(frequencies.sum()) >> 31 else np.uint32
    return CountTable(*assemble(sorter, words, Payload.COUNT, dtype))


def _rows(table: CountTable, new_ids: Array, order: int) -> Iterator[Array]:
    for length in range(1, min(order, table.trie.order) + 1):
        for where, ids in table.trie.rows(length):
            yield make_rows(new_ids[ids], order, table.counts[length][where])
