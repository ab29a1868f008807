"""Interpolate models linearly: fit their weights, and build one back-off model of the result."""

import numpy as np

from lmstore.smoothing.normalize import normalized
from lmstore.smoothing.table import NEVER, BackoffTable, linear, log10
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array

_MOST_ROUNDS, _SETTLED = 300, 1e-7


def fit_weights(probabilities: Array, silent: Array | None = None) -> Array:
    """Fit mixture weights by EM to `probabilities`: a row for each model, a column for each token.

    Where a model is `silent`, the others share its weight. Each model is credited with half a token
    more, which keeps its weight above 0.
    """
    weights, before = np.full(len(probabilities), 1 / len(probabilities)), -np.inf
    speaking = np.ones_like(probabilities) if silent is None else 1.0 - silent
    for _ in range(_MOST_ROUNDS):
        offered = np.maximum(np.einsum("m,mt->t", weights, speaking), 1e-300)
        mixed = np.maximum(np.einsum("m,mt->t", weights, probabilities), 1e-300)
        credit = weights * np.einsum("mt,t->m", probabilities, 1 / mixed) + 0.5
        weights = credit / (np.einsum("mt,t->m", speaking, 1 / offered) + len(weights) / 2)
        weights /= weights.sum()
        likelihood = np.log(mixed / offered).sum() / max(len(mixed), 1)
        if likelihood - before < _SETTLED:
            break
        before = likelihood
    return weights


def interpolate(tables: list[BackoffTable], weights: Array) -> BackoffTable:
    """Return the weighted sum of models that share a trie, as one back-off model.

    It is exact on every n-gram of that trie, and the rest back off.
    """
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
