"""Train a codebook of a few values for a column of log10 probabilities or weights."""

import heapq
from collections.abc import Callable

import numpy as np

from lmstore.smoothing.table import linear
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

# Values are first gathered into bins of 1/4096, over this range either side of 0.
_RANGE, _BINS_PER_UNIT = 101, 4096
_BINS = 2 * _RANGE * _BINS_PER_UNIT + 1
_LLOYD_ROUNDS = 30


def _bins(values: Array) -> Array:
    """Bin 0 is for exact zeros, which must stay exact: they mark the contexts to forget."""
    places = (np.clip(values, -_RANGE, _RANGE - 1) + np.float64(_RANGE)) * _BINS_PER_UNIT
    result: Array = (places.astype(np.intp) + 1) * (values != 0)
    return result


def train_codebook(
    space: Workspace, values: Column, exposures: Column, bits: int
) -> tuple[Array, Callable[[Array], Array]]:
    """The codebook, and its encoder. `exposures` says how often each value's context occurs.

    A code's value keeps the probability mass of the values that it stands for. A mean of
    logarithms would lower perplexity for free, by letting distributions sum to more than 1.
    """
    counts, exposed, mass = np.zeros((3, _BINS))

    def prepare(where: slice) -> tuple[Array, Array, Array]:
        part, weights = values[where], exposures[where] + np.float64(1e-30)
        return _bins(part), weights, weights * linear(np.clip(part, -_RANGE, _RANGE))

    for bins, weights, masses in space.map(prepare, chunks(len(values))):
        np.add.at(counts, bins, 1.0)
        np.add.at(exposed, bins, weights)
        np.add.at(mass, bins, masses)
    used = np.flatnonzero(counts[1:]) + 1
    # Likely events matter most, but no stored value should end far from its code.
    importance = counts[used] / counts[used].sum() + mass[used] / mass[used].sum()
    edges = _cells(used.astype(np.float64), importance, (1 << bits) - 1)[:-1]
    centres = np.log10(np.add.reduceat(mass[used], edges) / np.add.reduceat(exposed[used], edges))
    codes = np.zeros(_BINS, np.uint32)
    codes[used] = np.searchsorted(edges, np.arange(len(used)), "right")
    return np.append(0, centres).astype(np.float32), lambda part: codes.take(_bins(part))


def _cells(places: Array, weights: Array, most: int) -> Array:
    """Edges that cut sorted points into cells of little squared error: split, then Lloyd."""
    if len(places) <= most:
        return np.arange(len(places) + 1)
    places = places - np.average(places, weights=weights)
    total, moment = (np.append(0, np.cumsum(terms)) for terms in (weights, weights * places))

    def mean(start: Array | int, stop: Array | int) -> Array:
        result: Array = (moment[stop] - moment[start]) / (total[stop] - total[start])
        return result

    def best_split(start: int, stop: int) -> tuple[float, int, int, int]:
        cut = min(max(int(np.searchsorted(places, mean(start, stop))), start + 1), stop - 1)
        left, right = total[cut] - total[start], total[stop] - total[cut]
        gain = left * right / (left + right) * (mean(start, cut) - mean(cut, stop)) ** 2
        return -float(gain), start, cut, stop

    cuts, splits = [0, len(places)], [best_split(0, len(places))]
    while len(cuts) <= most:
        _, start, cut, stop = heapq.heappop(splits)
        cuts.append(cut)
        for low, high in ((start, cut), (cut, stop)):
            if high - low > 1:
                heapq.heappush(splits, best_split(low, high))
    edges = np.sort(cuts)
    for _ in range(_LLOYD_ROUNDS):
        means = mean(edges[:-1], edges[1:])
        inner = np.searchsorted(places, (means[:-1] + means[1:]) / 2)
        edges = np.unique(np.concatenate([[0], inner, [len(places)]]))
    return edges
