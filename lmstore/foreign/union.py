"""Give several models the same n-grams, so that they can be interpolated."""

from collections.abc import Iterator

import numpy as np

from lmstore.counting._grow import NO_VALUES
from lmstore.counting.assemble import make_rows, value_rows
from lmstore.counting.sorter import Sorter
from lmstore.foreign.importing import finish_table
from lmstore.smoothing.table import NEVER, BackoffTable
from lmstore.text._words import Words
from lmstore.text.vocabulary import by_falling
from lmstore.workspace.column import Array


def on_one_trie(tables: list[BackoffTable]) -> list[BackoffTable]:
    """Return the models on one trie that has all their n-grams.

    Each scores as before, and gives nothing to the words that only the others have.
    """
    seen = Words()
    seen.growing = True
    places = [table.trie.words.ids_in(seen) for table in tables]
    seen.check()
    likeliest = np.full(len(seen), NEVER, np.float32)
    for table, ids in zip(tables, places, strict=True):
        likeliest[ids] = np.maximum(likeliest[ids], table.logprobs[1][:])
    words = seen.select(by_falling(likeliest, seen))
    new_ids = [table.trie.words.ids_in(words).astype(np.uint32) for table in tables]
    order, results = max(table.trie.order for table in tables), list[BackoffTable]()
    for own, own_ids in zip(tables, new_ids, strict=True):
        sorter = Sorter(own.trie.space, order, extra=2)
        strangers = np.setdiff1d(np.arange(len(words), dtype=np.uint32), own_ids)
        sorter.add([value_rows(strangers[:, None], order, NEVER, 0)])
        for table, ids in zip(tables, new_ids, strict=True):
            sorter.add(_rows(table, ids, order, table is own), sum(table.trie.sizes))
        results.append(finish_table(sorter, words, keep_order=True))
        # The tries are all alike, so only the first needs room on the disk.
        results[-1].trie = results[0].trie
    return results


def _rows(table: BackoffTable, new_ids: Array, order: int, with_values: bool) -> Iterator[Array]:
    for length in table.trie.levels:
        for where, ids in table.trie.rows(length):
            if with_values:
                yield value_rows(new_ids[ids], order, *table.values(length, where))
            else:
                yield make_rows(new_ids[ids], order, NO_VALUES)
