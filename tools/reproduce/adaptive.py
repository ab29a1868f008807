"""The comparisons of models that follow the document."""

from typing import Any

from corpus import Corpus, Table

import lmstore

# The union is slow, so the domain tables use the start of the test text, as their paper does.
DOMAIN_TEST_LINES = 1500


def ney_5_6(corpus: Corpus) -> Table:
    """Ney, Essen and Kneser, tables V and VI: caches"""
    yield "model", "unseen words", "paper", "seen words", "paper", "all", "paper (LOB)"
    rows: dict[str, tuple[dict[str, Any], tuple[int, ...]]] = {
        "class bigram": ({"recipe": "class"}, (840646, 321, 500)),
        "with a cache in each class": ({"recipe": "class-cache"}, (184155, 267, 401)),
        "word bigram": ({}, (3745332, 322, 541)),
        "with a cache": ({"recipe": "cache"}, (675254, 272, 427)),
    }
    for name, (options, (unseen, seen, every)) in rows.items():
        ours = corpus.result(2, smoothing="absolute", dev=corpus.dev, **options)
        yield (
            name,
            ours.perplexity_unseen,
            float(unseen),
            ours.perplexity_seen,
            seen,
            ours.perplexity,
            every,
        )


def ney_8(corpus: Corpus) -> Table:
    """Ney, Essen and Kneser, table VIII: word associations, mixed with a unigram"""
    yield "window", "threshold", "pairs", "ours", "paper (LOB)"
    yield "unigram", None, None, corpus.perplexity(1, smoothing="absolute"), 1124
    settings = [(window, 1e-7, None) for window in (10, 30, 100, 300)]
    for window, threshold, theirs in [
        *settings,
        (100, 0, 1005),
        (100, 2e-8, 981),
        (100, 1e-6, None),
    ]:
        changes = {"window": window, "threshold": threshold}
        model = corpus.model(
            1, recipe="associations", smoothing="absolute", dev=corpus.dev, settings=changes
        )
        pairs = lmstore.info(model.path)["training"]["components"]["associations"]["pairs"]
        yield (
            window,
            f"{threshold:g}",
            f"{pairs:,}",
            lmstore.evaluate(model, corpus.test).perplexity,
            theirs,
        )


def gain(corpus: Corpus, recipe: str, **settings: Any) -> str:
    """How much lower the perplexity is than that of the global weighted-average trigram."""
    lines = corpus.test.read_text("utf-8").splitlines()[:DOMAIN_TEST_LINES]
    models = (
        corpus.model(3, smoothing="weighted-average"),
        corpus.model(recipe=recipe, dev=corpus.dev, settings=settings),
    )
    plain, ours = (lmstore.evaluate(model, lines).perplexity for model in models)
    return f"{1 - ours / plain:.1%}"


def sicilia_1(corpus: Corpus) -> Table:
    """Sicilia-Garcia, Ming and Smith, table 1: the fall in perplexity with decaying domains"""
    yield "d", "cut at 4d", "cut at 6d", "cut at 9d", "paper, 6d", "6d, weight fitted"
    for d, theirs in ((5, 15.92), (6, 16.45), (7, 16.53), (8, 16.41)):
        ours = [
            gain(corpus, "word-domains", decay=d, window=cut * d, weight=1) for cut in (4, 6, 9)
        ]
        yield d, *ours, f"{theirs}%", gain(corpus, "word-domains", decay=d, window=6 * d)


def sicilia_2_3(corpus: Corpus) -> Table:
    """Sicilia-Garcia, Ming and Smith, tables 2 and 3: the union of 5 and of 6 domains"""
    yield "domains", "union order", "α = 0.6", "paper", "α = 0.9", "paper", "α fitted"
    paper = {
        5: [(12, 6), (19, 10), (13, 9), (9, 8), (5, 8)],
        6: [(12, 6), (20, 11), (14, 10), (9, 9), (6, 8), (3, 7)],
    }
    for domains, columns in paper.items():
        for factors, theirs in enumerate(columns, 1):
            ours = [
                gain(corpus, "union", domains=domains, factors=factors, weight=w)
                for w in (0.4, 0.1, "fitted")
            ]
            yield (
                domains,
                domains - factors + 1,
                ours[0],
                f"{theirs[0]}%",
                ours[1],
                f"{theirs[1]}%",
                ours[2],
            )
    equal = {"combine": "equal", "domains": 10, "window": 100}
    ours = [gain(corpus, "word-domains", **equal, weight=w) for w in (0.4, 0.1, "fitted")]
    yield 10, "equal weights", ours[0], "10%", ours[1], None, ours[2]
