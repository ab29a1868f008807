"""The comparisons of estimators."""

from corpus import Corpus, Table

import lmstore


def ney_2(corpus: Corpus) -> Table:
    """Ney, Essen and Kneser, table II: estimating a bigram model's parameter"""
    yield "estimator", "parameter", "ours", "paper (LOB)"
    for name, key, paper in (
        ("absolute", "discount", (541, 549, 547)),
        ("linear", "weight", (601, None, 605)),
    ):
        # The paper tunes this row on its test text.
        grid = [{f"{key}.2": step / 20} for step in range(1, 20)]
        best = min(
            grid,
            key=lambda s: (
                lmstore.evaluate(corpus.model(2, smoothing=name, settings=s), corpus.dev).perplexity
            ),
        )
        rows = {
            "best on dev text": best,
            "leaving one out, exact": {"fit": "exact"},
            "closed form": {"fit": "closed"},
        }
        for (label, settings), theirs in zip(rows.items(), paper, strict=True):
            yield (
                f"`{name}`",
                label,
                corpus.perplexity(2, smoothing=name, settings=settings),
                theirs,
            )


def kneser_ney_1(corpus: Corpus) -> Table:
    """Kneser and Ney, table 1: backing-off distributions for trigrams"""
    yield "distribution", "full", "paper (WSJ)", "compact", "paper (WSJ)"
    for name, full, compact in (
        ("absolute", 161.0, 169.4),
        ("singleton", 145.7, 152.6),
        ("kn", 144.3, 150.6),
    ):
        ours = [corpus.perplexity(3, smoothing=name, min_count=[1, 1, t]) for t in (1, 2)]
        yield f"`{name}`", ours[0], full, ours[1], compact


def saul_8_baseline(corpus: Corpus) -> Table:
    """Saul and Pereira, table 8, baseline: Katz trigrams seen at least t times"""
    yield "t", "perplexity", "paper (NAB)", "trigrams", "backed off", "paper"
    paper = zip((95.2, 98.6, 101.7, 104.2, 106.2), (0.24, 0.32, 0.36, 0.38, 0.41), strict=True)
    for t, (theirs, missing) in enumerate(paper, 1):
        model = corpus.model(3, smoothing="katz", min_count=[1, 1, t])
        result, trigrams = (
            lmstore.evaluate(model, corpus.test),
            lmstore.info(model.path)["ngrams"][2],
        )
        yield (
            t,
            result.perplexity,
            theirs,
            f"{trigrams:,}",
            f"{result.backed_off / result.tokens:.0%}",
            f"{missing:.0%}",
        )


def martelli(corpus: Corpus) -> Table:
    """Martelli: Turing against First-Time, trigrams over 8,000 words"""
    yield "heuristic", "in domain", "paper", "out of domain", "paper"
    for name, inside, outside in (("turing", 113, 174), ("first-time", 111, 150)):
        model = corpus.model(3, smoothing=name, max_vocab=8000)
        ours = [lmstore.evaluate(model, text).perplexity for text in (corpus.test, corpus.other)]
        yield f"`{name}`", ours[0], inside, ours[1], outside
