"""Linear interpolation: its weights by EM, and its closest back-off model."""

import numpy as np

from lmstore.smoothing.normalize import normalized
from lmstore.smoothing.table import NEVER, BackoffTable, linear, log10
from lmstore.text.special import BOS
from lmstore.workspace.column import Array

_MOST_ROUNDS, _SETTLED = 500, 1e-8


def fit_weights(probabilities: Array) -> Array:
    """A row for each model and a column for each token. Half a token each keeps weights off 0."""
    weights, before = np.full(len(probabilities), 1 / len(probabilities)), -np.inf
    for _ in range(_MOST_ROUNDS):
        mixed = np.maximum(np.einsum("m,mt->t", weights, probabilities), 1e-300)
        weights = weights * np.einsum("mt,t->m", probabilities, 1 / mixed) + 0.5
        weights /= weights.sum()
        likelihood = np.log(mixed).sum() / max(len(mixed), 1)
        if likelihood - before < _SETTLED:
            break
        before = likelihood
    return weights


def interpolate(tables: list[BackoffTable], weights: Array) -> BackoffTable:
    """Exact on every n-gram of the trie that the tables share; the rest back off."""
    trie = tables[0].trie
    logprobs = {
        order: trie.space.compute(
            np.float32,
            lambda *parts: log10((weights[:, None] * linear(np.stack(parts))).sum(axis=0)),
            *(table.logprobs[order] for table in tables),
        )
        for order in trie.levels
    }
    logprobs[1][BOS:] = np.array([NEVER])
    return normalized(trie, logprobs)
