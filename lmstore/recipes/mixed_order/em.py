"""Fit a mixed-order model on training text (equations 7 to 9), and its smoothing on dev text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmstore.recipes.sample import Sample, pair_keys, split_keys
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array

# How many dev events a word needs before its own σ outweighs that of words as frequent.
_SHRINKAGE = 20.0
_SMOOTHING_ROUNDS = 20


class Skip:
    """The pairs of words at one distance. Before a sentence's start, all words are <s>."""

    def __init__(self, text: Sample, distance: int) -> None:
        self.distance, self.histories = distance, text.before(distance, BOS)
        self.keys, entries = np.unique(pair_keys(self.histories, text.words), return_inverse=True)
        self.entries, self.size = entries.astype(np.uint32), text.size
        self.rows, self.columns = split_keys(self.keys)

    def matrix(self, shares: Array | None) -> Array:
        """The entries of M_k, from each event's share in it. No entry is ever quite 0."""
        counts = np.bincount(self.entries, shares, len(self.keys)) + 1e-9
        return counts / np.bincount(self.rows, counts)[self.rows]

    def look_up(self, matrix: Array, sample: Sample) -> tuple[Array, Array]:
        """For another text's events: the words that far back, and M_k's entries or 0."""
        histories = sample.before(self.distance, BOS)
        keys = pair_keys(histories, sample.words)
        places = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return histories, np.where(self.keys[places] == keys, matrix[places], 0)


@dataclass
class MixedOrder:
    """The parameters of a mixed-order model while it is being fitted."""

    skips: list[Skip]
    matrices: list[Array]
    stops: list[Array]
    """λ_k for each word; 1 for the last k."""

    def weights(self, histories: list[Array]) -> Iterator[Array]:
        looking = np.ones(len(histories[0]))
        for stops, words in zip(self.stops, histories, strict=True):
            weight = looking * stops[words]
            looking -= weight
            yield weight

    def terms(self) -> list[Array]:
        """Each distance's part of each training event's probability."""
        weights = self.weights([skip.histories for skip in self.skips])
        return [
            w * m[skip.entries]
            for w, m, skip in zip(weights, self.matrices, self.skips, strict=True)
        ]

    def improved(self) -> "MixedOrder":
        shares = self.terms()
        total, further, stops = sum(shares), np.zeros(len(shares[0])), list[Array]()
        for skip, share in zip(self.skips[::-1], shares[::-1], strict=True):
            share /= total
            further += share
            stopped, reached = (np.bincount(skip.histories, x, skip.size) for x in (share, further))
            stops.append((stopped + 1e-9) / (reached + 2e-9) if stops else np.ones(skip.size))
        matrices = [skip.matrix(share) for skip, share in zip(self.skips, shares, strict=True)]
        return MixedOrder(self.skips, matrices, stops[::-1])


def first_guess(skips: list[Skip]) -> MixedOrder:
    """Return the model that EM starts from: relative frequencies, all distances weighed alike."""
    stops = [np.full(skips[0].size, 1 / (len(skips) - k)) for k in range(len(skips))]
    return MixedOrder(skips, [skip.matrix(None) for skip in skips], stops)


def fit_smoothing(model: MixedOrder, dev: Sample, base: Array) -> list[Array]:
    """Fit σ_k for each word: the share of its weight that goes to the base model.

    `base` has that model's probabilities on the `dev` text. The paper fits each word alone, which
    needs far more dev text than most users have.
    """
    looked_up = [skip.look_up(m, dev) for skip, m in zip(model.skips, model.matrices, strict=True)]
    histories, size = [words for words, _ in looked_up], model.skips[0].size
    weights = list(model.weights(histories))
    counts = [np.bincount(skip.histories, minlength=size) for skip in model.skips]
    bands = [np.frexp(count)[1] for count in counts]
    shares = [np.where(count > 0, 0.5, 1) for count in counts]
    for _ in range(_SMOOTHING_ROUNDS):
        passed = [
            w * share[words] * base
            for w, share, words in zip(weights, shares, histories, strict=True)
        ]
        kept = [
            w * (1 - s[words]) * own
            for w, s, (words, own) in zip(weights, shares, looked_up, strict=True)
        ]
        total = sum(passed) + sum(kept)
        for k, (words, band) in enumerate(zip(histories, bands, strict=True)):
            left, every = (
                np.bincount(words, x / total, size) for x in (passed[k], passed[k] + kept[k])
            )
            usual = (np.bincount(band, left) + 0.5) / (np.bincount(band, every) + 1)
            shares[k] = np.where(
                band > 0, (left + _SHRINKAGE * usual[band]) / (every + _SHRINKAGE), 1
            )
    return shares
