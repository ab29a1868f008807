"""The comparisons of class, aggregate and mixed-order models."""

import numpy as np
from corpus import Corpus, Table

import lmstore
from lmstore.recipes.mixed_order.em import Skip, first_guess
from lmstore.recipes.sample import Sample
from lmstore.tasks.training.counting import dev_ids
from lmstore.text.sources import TextSource


def ney_3(corpus: Corpus) -> Table:
    """Ney, Essen and Kneser, table III: class bigrams"""
    yield "classes", "ours", "paper (LOB)"
    yield "word unigram", corpus.perplexity(1, smoothing="absolute"), 1138
    paper = {30: 647, 120: 514, 350: 478, 700: 484}
    if (corpus.folder / "pos.tsv").exists():
        paper[str(corpus.folder / "pos.tsv")] = 525
    for classes, theirs in paper.items():
        ours = corpus.perplexity(
            recipe="class", smoothing="absolute", settings={"classes": classes}
        )
        yield classes if isinstance(classes, int) else "parts of speech", ours, theirs
    yield "word bigram", corpus.perplexity(2, smoothing="absolute"), 541


def saul_1(corpus: Corpus) -> Table:
    """Saul and Pereira, table 1: aggregate Markov models"""
    yield "classes", "train", "paper", "test", "paper"
    paper = {
        1: (964.7, 964.9),
        2: (771.2, 772.2),
        4: (541.9, 543.6),
        8: (399.5, 401.5),
        16: (328.8, 331.8),
        32: (278.9, 283.2),
    }
    for classes, (train, test) in paper.items():
        model = corpus.model(recipe="aggregate", settings={"classes": classes})
        ours = [lmstore.evaluate(model, text).perplexity for text in (corpus.train, corpus.test)]
        yield classes, ours[0], train, ours[1], test


def saul_3(corpus: Corpus) -> Table:
    """Saul and Pereira, table 3: unsmoothed mixed-order models"""
    yield "m", "train", "paper", "test words given 0", "paper"
    engine = corpus.model(1)._engine
    train, test = (
        Sample(dev_ids(TextSource(path), engine.vocabulary, engine.rules), engine.vocabulary.size)
        for path in (corpus.train, corpus.test)
    )
    skips, missing = [], np.ones(len(test), np.bool_)
    for m, (theirs, share) in enumerate(
        [(123.2, 0.045), (89.4, 0.014), (77.9, 0.0063), (72.4, 0.0037)], 1
    ):
        skips.append(Skip(train, m))
        model = first_guess(skips)
        for _ in range(4):
            model = model.improved()
        missing &= skips[-1].look_up(model.matrices[-1], test)[1] == 0
        yield (
            m,
            float(np.exp(-np.log(sum(model.terms())).mean())),
            theirs,
            f"{missing.mean():.2%}",
            f"{share:.2%}",
        )


def saul_5(corpus: Corpus) -> Table:
    """Saul and Pereira, table 5: a bigram smoothed by an aggregate model"""
    yield "classes", "test", "paper", "unseen bigrams", "paper"
    paper = {
        1: (167.1, 293175),
        2: (166.2, 259360),
        4: (164.4, 200067),
        8: (164.1, 190178),
        16: (162.7, 164673),
        32: (161.7, 150958),
    }
    for classes, (test, unseen) in paper.items():
        result = corpus.result(
            recipe="mixed-order", dev=corpus.dev, settings={"distance": 1, "classes": classes}
        )
        yield classes, result.perplexity, test, result.perplexity_backed_off, float(unseen)


def saul_6(corpus: Corpus) -> Table:
    """Saul and Pereira, table 6: smoothed mixed-order models"""
    yield "m", "dev", "paper", "test", "paper"
    for m, (dev, test) in enumerate(
        [(160.1, 161.3), (135.3, 136.9), (131.4, 133.5), (131.2, 133.7)], 1
    ):
        model = corpus.model(recipe="mixed-order", dev=corpus.dev, settings={"distance": m})
        ours = [lmstore.evaluate(model, text).perplexity for text in (corpus.dev, corpus.test)]
        yield m, ours[0], dev, ours[1], test


def saul_7_8(corpus: Corpus) -> Table:
    """Saul and Pereira, tables 7 (t = 1) and 8: trigrams seen at least t times, over each base"""
    yield "t", "Katz", "paper", "mixed", "paper", "unseen, Katz", "unseen, mixed", "paper"
    paper = [(95.2, 79.8), (98.6, 78.3), (101.7, 79.6), (104.2, 81.1), (106.2, 82.4)]
    for t, (baseline, mixed) in enumerate(paper, 1):
        katz = corpus.model(3, smoothing="katz", min_count=[1, 1, t])
        ours = corpus.model(recipe="mixed-order-trigram", dev=corpus.dev, min_count=[1, 1, t])
        (katz_scores, orders), (scores, _) = (corpus.token_scores(model) for model in (katz, ours))
        whole = [float(10 ** -found.mean()) for found in (katz_scores, scores)]
        unseen = [float(10 ** -found[orders < 3].mean()) for found in (katz_scores, scores)]
        yield t, whole[0], baseline, whole[1], mixed, *unseen, "2,799 to 1,363" * (t == 1)
