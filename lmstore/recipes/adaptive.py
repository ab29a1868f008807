"""What the components that follow a document share."""

import math
from dataclasses import dataclass

import numpy as np

from lmstore.recipes.sample import Sample
from lmstore.recipes.spec import Spec
from lmstore.smoothing.interpolate import fit_weights
from lmstore.workspace.column import Array

MAX_WINDOW = 8192
SHAPES = ("flat", "linear", "decay")
# Weights are whole numbers, so that their sums are exact; a window of them fits 32 bits.
_LARGEST_WEIGHT = (1 << 18) - 1
_SHRINKAGE = 10.0


@dataclass(kw_only=True)
class Adaptive(Spec):
    """The base of components that depend on the document so far, and not just on a few words."""

    def reach(self, parts: list[float]) -> float:
        return math.inf


def distance_weights(
    shape: str, window: int, dev: Sample | None = None, unigram: Array | None = None
) -> Array:
    """A weight for each distance from 1 to `window`."""
    distances = np.arange(1, window + 1)
    if shape == "fitted" and dev is not None and unigram is not None:
        weights = _fitted(distances, dev, unigram)
    else:
        shapes = {"linear": window + 1.0 - distances, "decay": (distances + 10.0) ** -0.75}
        weights = shapes.get(shape, np.ones(window))
    return np.maximum(np.rint(weights / weights.max() * _LARGEST_WEIGHT), 1).astype(np.uint32)


def _fitted(distances: Array, dev: Sample, unigram: Array) -> Array:
    """Fit the weights of distances by EM (Ney's equation 87).

    There is one weight for each doubling of the distance, and the unigram model explains the words
    that are not repeats.
    """
    bands = np.frexp(distances)[1]
    widths, places = np.bincount(bands), dev.places_in_documents
    hits = np.zeros((len(widths), len(dev)))
    for distance, band in zip(distances[: max(len(dev) - 1, 0)], bands, strict=False):
        same = dev.words[distance:] == dev.words[:-distance]
        hits[band, distance:] += same & (places[distance:] >= distance)
    hits[1:] /= widths[1:, None]
    hits[0] = unigram[dev.words]
    return fit_weights(hits)[bands] / widths[bands]


def fit_shares(base: Array, halfway: Array, groups: Array, count: int) -> Array:
    """Fit a model's weight against `base` by EM, for each group of events.

    Each is drawn toward the best weight for all the groups. `halfway` has the probabilities of the
    even mixture of the two, or those of `base` where the model is silent.
    """
    heard = np.abs(halfway - base) > 1e-6 * base
    base, groups = base[heard], groups[heard]
    other = np.maximum(2 * halfway[heard] - base, 0)
    overall = fit_weights(np.stack([base, other]))[1]
    shares, sizes = np.full(count, overall), np.bincount(groups, minlength=count)
    for _ in range(30):
        own = shares[groups] * other
        credit = np.bincount(groups, own / (own + (1 - shares[groups]) * base), count)
        shares = (credit + _SHRINKAGE * overall) / (sizes + _SHRINKAGE)
    return shares
