"""Ney, Essen and Kneser's clustering, on bigram counts."""

from collections.abc import Iterator

import numpy as np

from lmstore.recipes.clustering._exchange import Side, sweep
from lmstore.recipes.sample import Sample, row_starts
from lmstore.tokens.special import BOS, EOS
from lmstore.workspace.column import Array, chunks

MOST_SWEEPS = 20
# In nats a token: a sweep that lowers perplexity by under 0.1% is the last.
_SETTLED = 1e-3
# <s> and </s> are classes of their own, which nothing joins.
_FIRST = 2


def exchange(
    text: Sample, count: int, sides: str, rare: int, seed: int
) -> Iterator[tuple[Array, float]]:
    """The classes at the start and after each sweep, with the log-likelihood that it gained.

    Seed 0 is the paper's start: the most frequent words alone in a class, and the rest together.
    Any other seed deals the words out at random. Words seen `rare` times or fewer stay together.
    """
    words = np.argsort(-text.counts, kind="stable").astype(np.uint32)
    words = words[(text.counts[words] > rare) & (words != EOS)]
    count = min(count, len(words) + 1)
    classes = np.full(text.size, _FIRST, np.uint32)
    classes[[BOS, EOS]] = 0, 1
    if seed and count > 1:
        classes[words] = _FIRST + np.random.default_rng(seed).integers(1, count, len(words))
    else:
        classes[words[: count - 1]] = _FIRST + np.arange(1, count)

    before, after, counts = text.bigrams
    groups = classes if sides == "both" else np.arange(text.size, dtype=np.uint32)

    def side(own: Array, neighbours: Array) -> Side:
        order = np.argsort(own, kind="stable")
        starts = row_starts(own[order], text.size)
        return Side(
            starts, neighbours[order], counts[order].astype("u4"), groups, classes, _FIRST + count
        )

    main = side(after, before) if sides == "word" else side(before, after)
    mirror = side(after, before) if sides == "both" else None
    yield classes, 0.0
    for _ in range(MOST_SWEEPS):
        # In parts, so that an interrupt is noticed.
        gain = sum(
            sweep(main, mirror, classes, words[at], _FIRST) for at in chunks(len(words), 2048)
        )
        yield classes, gain
        if gain <= _SETTLED * len(text):
            break
