"""Counts kept in a store, so that it can be trained again. See formats/counts.md."""

import numpy as np

from lmstore.binding.source import ArraySource, Description
from lmstore.counting.assemble import link_suffixes, unlinked_trie
from lmstore.counting.counts import CountTable
from lmstore.layouts.packed import Packed
from lmstore.text._words import Words
from lmstore.workspace.column import Column, chunks
from lmstore.workspace.space import Workspace


def pack_counts(table: CountTable, listed: Words | None) -> Packed:
    trie = table.trie
    packed = Packed({"arrays": "counts", "levels": []})
    for name, words in (("words", trie.words), ("listed", listed)):
        if words is not None:
            packed.add(
                name, np.frombuffer(b"\n".join(map(words.__getitem__, range(len(words)))), np.uint8)
            )
    packed.description["listed"] = listed is not None
    for order, level in trie.levels.items():
        edges = (level.starts[at.start : at.stop + 1] for at in chunks(len(level.starts) - 1))
        columns = {
            "sizes": trie.space.collect(np.uint32, map(np.diff, edges)),
            "ids": level.words,
            "counts": table.counts[order],
        }
        types = {}
        for name, column in columns.items():
            largest = max((int(column[where].max()) for where in chunks(len(column))), default=0)
            narrow = np.min_scalar_type(largest)
            packed.add(f"{order}/{name}", trie.space.compute(narrow, np.asarray, column))
            types[name] = narrow.str[1:]
        packed.description["levels"].append(types)
    return packed


def unpack_counts(
    space: Workspace, source: ArraySource, description: Description
) -> tuple[CountTable, Words | None]:
    """The counts, and the vocabulary that the model was limited to, if it was."""

    def words(name: str) -> Words:
        return Words(bytes(source.checked_array(f"counts/{name}")).split(b"\n"))

    def column(order: int, name: str, dtype: type) -> Column:
        stored = source.checked_array(f"counts/{order}/{name}")
        values, result = (
            np.frombuffer(stored, description["levels"][order - 1][name]),
            space.column(dtype),
        )
        for where in chunks(len(values)):
            result.append(values[where])
            source.release()
        return result

    orders = range(1, len(description["levels"]) + 1)
    starts = {order: space.running_totals(column(order, "sizes", np.uint32)) for order in orders}
    ids = {order: column(order, "ids", np.uint32) for order in orders}
    trie = unlinked_trie(space, words("words"), starts, ids)
    link_suffixes(trie)
    counts = {order: column(order, "counts", np.uint64) for order in orders}
    return CountTable(trie, counts), words("listed") if description["listed"] else None
