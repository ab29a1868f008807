"""How a column of float32 becomes codes of a fixed width."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lmstore.layouts._distinct import Distinct
from lmstore.workspace.column import Array, Column, chunks

# A larger table would itself miss the cache.
_MOST_EXACT_VALUES = 1 << 18


@dataclass
class Codebook:
    """With no `values`, a code is the float's own 32 bits."""

    values: Array | None
    encode: Callable[[Array], Array]

    @property
    def bits(self) -> int:
        return 32 if self.values is None else (len(self.values) - 1).bit_length()


def float_bits(values: Array) -> Array:
    """Adding zero turns -0 into 0, so that equal states have equal bytes."""
    return (values + np.float32(0)).view(np.uint32)


def exact_codebook(column: Column) -> Codebook:
    """A table of the different values, with 0 first, where that is smaller than raw floats."""
    distinct = Distinct(min(_MOST_EXACT_VALUES, len(column) // 3 + 1))
    distinct.add(np.zeros(1, np.uint32))
    if all(distinct.add(float_bits(column[where])) for where in chunks(len(column))):
        return Codebook(
            distinct.values().view(np.float32), lambda values: distinct.codes(float_bits(values))
        )
    return Codebook(None, float_bits)
