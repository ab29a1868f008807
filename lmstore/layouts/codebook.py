"""How a column of float32 becomes codes of a fixed width."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lmstore.layouts._distinct import Distinct
from lmstore.layouts.quantizer import train_codebook
from lmstore.smoothing.expected_counts import chained_histories
from lmstore.smoothing.table import BackoffTable
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

# A larger table would itself miss the cache.
_MOST_EXACT_VALUES = 1 << 18
# Unigrams are few, and every query falls back on them.
_LEAST_UNIGRAM_BITS = 8


@dataclass
class Codebook:
    """Maps floats to codes of one width. With no `values`, a code is the float's own bits."""

    values: Array | None
    encode: Callable[[Array], Array]

    @property
    def bits(self) -> int:
        return 32 if self.values is None else (len(self.values) - 1).bit_length()


# By order: for the log probabilities, and for the back-off weights if there are any.
Codebooks = dict[int, tuple[Codebook, Codebook | None]]


def float_bits(values: Array) -> Array:
    """Adding zero turns -0 into 0, so that equal states have equal bytes."""
    return (values + np.float32(0)).view(np.uint32)


def make_codebooks(
    table: BackoffTable, bits: int | None, histories: dict[int, Column] | None = None
) -> Codebooks:
    """Lossless without `bits`. `histories` says how often each context occurs, if that is known."""
    if not bits:
        return _lossless_codebooks(table)
    trie, codebooks = table.trie, Codebooks()
    histories = histories or chained_histories(table)
    for order in trie.levels:
        logprobs, backoffs = table.logprobs[order], table.backoffs.get(order)
        width = max(bits, _LEAST_UNIGRAM_BITS) if order == 1 else bits
        codebooks[order] = (
            quantized(trie.space, logprobs, trie.from_contexts(order, histories[order - 1]), width),
            None if backoffs is None else quantized(trie.space, backoffs, histories[order], width),
        )
    return codebooks


def _lossless_codebooks(table: BackoffTable) -> Codebooks:
    def of_order(order: int) -> tuple[Codebook, Codebook | None]:
        backoffs = table.backoffs.get(order)
        return lossless(table.logprobs[order]), None if backoffs is None else lossless(backoffs)

    orders = list(table.trie.levels)
    return dict(zip(orders, table.trie.space.map(of_order, orders), strict=True))


def lossless(column: Column) -> Codebook:
    """A table of the different values, where that is smaller than raw floats."""
    most = min(_MOST_EXACT_VALUES, len(column) // 3 + 1)
    return _exact(column, most) or Codebook(None, float_bits)


def quantized(space: Workspace, column: Column, exposures: Column, bits: int) -> Codebook:
    return _exact(column, 1 << bits) or Codebook(*train_codebook(space, column, exposures, bits))


def _exact(column: Column, most: int) -> Codebook | None:
    """Return a lossless codebook, or None if there are over `most` values. Code 0 is always 0."""
    distinct = Distinct(most)
    distinct.add(np.zeros(1, np.uint32))
    if not all(distinct.add(float_bits(column[where])) for where in chunks(len(column))):
        return None
    return Codebook(
        distinct.values().view(np.float32), lambda values: distinct.codes(float_bits(values))
    )
