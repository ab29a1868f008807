"""A trie with some of another's n-grams."""

import numpy as np

from lmstore.counting.trie import Level, Trie
from lmstore.workspace.column import Column, chunks


class Selection:
    """`keep` flags the n-grams of the first few orders, and must keep the prefix and the
    suffix of each one that it keeps."""

    def __init__(
        self, trie: Trie, keep: dict[int, Column], drop_empty_orders: bool = False
    ) -> None:
        self.space, self.keep = trie.space, {0: trie.space.column_of(np.ones(1, np.bool_))} | keep
        kept_words = np.flatnonzero(keep[1][:]).astype(np.uint32)
        all_words = len(kept_words) == len(trie.words)
        self.trie = Trie(trie.space, trie.words if all_words else trie.words.select(kept_words), {})
        new_ids = self.space.running_totals(keep[1])
        for order in range(1, len(keep) + 1):
            level = trie.levels[order]
            words = self._filter(order, level.words)
            if drop_empty_orders and not len(words):
                break
            sizes = self._filter(order - 1, trie.context_totals(order, np.asarray, keep[order]))
            new_places = self.space.running_totals(self.keep[order - 1])
            self.trie.levels[order] = Level(
                self.space.running_totals(sizes),
                words if all_words else self.space.gather(new_ids, words),
                self.space.gather(new_places, self._filter(order, level.suffixes)),
            )

    def apply(self, columns: dict[int, Column]) -> dict[int, Column]:
        """Columns by order, cut down to the n-grams kept."""
        orders = [order for order in self.trie.levels if order in columns]
        return {order: self._filter(order, columns[order]) for order in orders}

    def _filter(self, order: int, column: Column) -> Column:
        parts = self.space.map(lambda at: column[at][self.keep[order][at]], chunks(len(column)))
        return self.space.collect(column.dtype, parts)
