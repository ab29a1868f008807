"""Quantiles of a stream of positive numbers, in bounded memory."""

import math
from collections.abc import Iterable

import numpy as np

from lmstore.workspace.column import Array

_BINS_PER_DECADE = 2000
_LEAST_EXPONENT, _DECADES = -10, 320


class Quantiles:
    """A histogram with narrow bins on a log scale. A quantile from it is right within 0.06%."""

    def __init__(self) -> None:
        self._counts = np.zeros(_DECADES * _BINS_PER_DECADE, np.int64)
        self._least, self._most = math.inf, 0.0

    def add(self, values: Array) -> None:
        """Count `values`, none of which may be NaN."""
        if len(values):
            exponents = np.log10(np.maximum(values, 10.0**_LEAST_EXPONENT)) - _LEAST_EXPONENT
            np.add.at(self._counts, (exponents * _BINS_PER_DECADE).astype(np.intp), 1)
            self._least = min(self._least, float(values.min()))
            self._most = max(self._most, float(values.max()))

    def at(self, shares: Iterable[float]) -> dict[float, float]:
        """Return, for each share, the least value that such a share of all do not exceed."""
        totals = np.cumsum(self._counts)
        found = {}
        for share in shares if totals[-1] else ():
            rank = max(math.ceil(round(share * int(totals[-1]), 6)), 1)
            middle = (int(np.searchsorted(totals, rank)) + 0.5) / _BINS_PER_DECADE
            found[share] = min(max(10 ** (middle + _LEAST_EXPONENT), self._least), self._most)
        return found
