"""Pack and read the arrays of a recipe's components: numbers, values and tries.

See formats/recipes.md.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lmstore.binding.source import ArraySource, Description
from lmstore.counting._grow import Payload
from lmstore.counting.assemble import grow_trie, value_rows
from lmstore.counting.sorter import Sorter
from lmstore.layouts.bit_arrays import pack_bits, unpack_bits
from lmstore.layouts.choice import Layout, unpack
from lmstore.layouts.codebook import float_bits, lossless, make_codebooks, quantized
from lmstore.layouts.packed import Packed
from lmstore.smoothing.table import BackoffTable, linear, log10
from lmstore.text._words import Words
from lmstore.workspace.column import Array, chunks
from lmstore.workspace.space import Workspace

# Paths through a trie, and the two log10 values of the nodes that they end at.
Entries = tuple[Array, Array | float, Array | float]


class Parts(Packed):
    """Packs a recipe's arrays in one layout. Each method returns the array's description."""

    def __init__(self, space: Workspace, layout: Layout) -> None:
        super().__init__({"arrays": "model"})
        self.space, self.layout = space, layout
        self.has_tiny_table = False

    def numbers(self, name: str, numbers: Array) -> Description:
        most = int(numbers.max(initial=0))
        self.add(name, pack_bits(numbers.astype(np.uint32), most.bit_length()))
        return {"part": "numbers", "array": f"model/{name}", "length": len(numbers), "most": most}

    def values(self, name: str, values: Array, exact: bool = False) -> Description:
        """Pack probabilities, quantised if the layout is. `exact` keeps any floats as they are."""
        values = values.reshape(-1).astype(np.float32)
        codes, bits = float_bits(values), 32
        if self.layout.is_tiny and not exact:
            codebook = lossless(self.space.column_of(values))
            if codebook.values is not None:
                self.add(f"{name}-values", codebook.values)
            codes, bits = codebook.encode(values), codebook.bits
        elif self.layout.bits and not exact:
            logs = self.space.column_of(log10(np.maximum(values, 1e-30)).astype(np.float32))
            even = self.space.column_of(np.ones(len(values), np.float32))
            codebook = quantized(self.space, logs, even, max(self.layout.bits, 8))
            assert codebook.values is not None
            self.add(f"{name}-values", linear(codebook.values).astype(np.float32))
            codes, bits = codebook.encode(logs[:]), codebook.bits
        self.add(name, pack_bits(codes, bits))
        return {
            "part": "values",
            "array": f"model/{name}",
            "length": len(values),
            "bits": bits,
            "exact": exact,
        }

    def table(self, name: str, table: BackoffTable) -> Description:
        """Pack a back-off table. In a tiny recipe, one with no counts is compact, and so exact."""
        trie, codebooks, layout = table.trie, None, self.layout
        if layout.is_tiny and not table.count_form:
            layout = Layout("compact")
        self.has_tiny_table |= layout.is_tiny
        if not trie.linked and not layout.is_tiny:
            sizes = [1, *trie.sizes[:-1]]
            even = {
                k: self.space.compute("f4", np.ones_like, self.space.column("u1", n))
                for k, n in enumerate(sizes)
            }
            codebooks = make_codebooks(table, layout.bits, even)
        packed = layout.pack(table, f"model/{name}", codebooks)
        self.arrays |= packed.arrays
        return packed.description | {"part": "trie"}

    def trie(self, name: str, symbols: int, depth: int, entries: Iterable[Entries]) -> Description:
        """A trie that is walked by symbols and has no suffixes. Nodes not given have zeros."""
        return self.table(name, self.grown(symbols, depth, entries))

    def grown(self, symbols: int, depth: int, entries: Iterable[Entries]) -> BackoffTable:
        sorter = Sorter(self.space, depth, extra=2)
        sorter.add(
            value_rows(paths[at], depth, *(np.broadcast_to(v, len(paths))[at] for v in values))
            for paths, *values in entries
            for at in chunks(len(paths))
        )
        trie, payloads = grow_trie(sorter, Words(), symbols, Payload.VALUES)
        trie.linked, table = False, BackoffTable(trie, {}, {})
        for order, packed in payloads.items():
            for side, columns in enumerate([table.logprobs, table.backoffs][: 1 + (order < depth)]):
                columns[order] = self.space.compute(
                    np.float32,
                    lambda both, side=side: np.nan_to_num(both.view("f4")[side::2]),
                    packed,
                )
        return table

    def copy(self, source: ArraySource, described: Any, words: Words) -> Any:
        """Pack again all the arrays that a description of any depth names."""
        if isinstance(described, list):
            return [self.copy(source, item, words) for item in described]
        if not isinstance(described, dict):
            return described
        if "part" not in described:
            return {key: self.copy(source, item, words) for key, item in described.items()}
        name = (described.get("array") or described["arrays"]).removeprefix("model/")
        if described["part"] == "trie":
            return self.table(name, unpack(self.space, source, described, words))
        if described["part"] == "numbers":
            return self.numbers(name, read_numbers(source, described))
        return self.values(name, read_values(source, described), described["exact"])


def _read_fields(source: ArraySource, described: Description, bits: int) -> Array:
    data = source.array(described["array"])
    if described["length"] * bits > 8 * len(data):
        raise source.damaged(f"the array {described['array']} is too short")
    return unpack_bits(data, described["length"], bits)


def read_numbers(source: ArraySource, described: Description) -> Array:
    """Unpack an array of whole numbers that `Parts.numbers` packed."""
    return _read_fields(source, described, described["most"].bit_length())


def read_values(source: ArraySource, described: Description) -> Array:
    """Unpack an array of floats that `Parts.values` packed."""
    codes = _read_fields(source, described, described["bits"])
    if described["bits"] == 32:
        return codes.view(np.float32)
    return np.frombuffer(source.array(described["array"] + "-values"), np.float32).take(
        codes, mode="clip"
    )
