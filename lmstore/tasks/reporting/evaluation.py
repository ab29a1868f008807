"""Score a text in stretches, and add those up to the figures of an Evaluation."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmstore.limits import MAX_PERPLEXITY_EXPONENT
from lmstore.predict._model import Model
from lmstore.tasks.reporting.keystrokes import Keystrokes
from lmstore.text.corpus import read_ids
from lmstore.text.sizes import TextSize
from lmstore.text.sources import TextSource
from lmstore.tokens.special import BOS, EOS, UNK
from lmstore.workspace.column import Array


@dataclass(frozen=True)
class Evaluation:
    """How well a model predicted a text. A perplexity over no tokens is None."""

    perplexity: float
    """Over all tokens, with <unk> as a word. A large probability for <unk> lowers it."""
    perplexity_known: float
    """With the unknown words left out. It compares models that have one vocabulary."""
    tokens: int
    """How many tokens were scored, with one </s> for each sentence."""
    oov: int
    """How many of the tokens are unknown words ("out of vocabulary")."""
    sentences: int
    """How many sentences the text has."""
    logprob: float
    """The log10 probability of the whole text."""
    orders: list[float]
    """The share of tokens that each order answered, from unigrams up."""
    unseen: int
    """How many tokens are words that the training text lacked, in the vocabulary or not."""
    perplexity_unseen: float | None
    """Over the `unseen` tokens alone."""
    perplexity_seen: float
    """Over all but the `unseen` tokens."""
    backed_off: int
    """How many tokens got a shorter n-gram than their place in the sentence allowed."""
    perplexity_backed_off: float | None
    """Over the `backed_off` tokens alone."""
    words: int = 0
    """How many words the text has between white space, and one more for each sentence's end."""
    perplexity_per_word: float | None = None
    """The same probability, spread over `words`. It compares models whose tokens differ."""
    bytes: int = 0
    """The length of the text as UTF-8, with one byte for each sentence's end."""
    bits_per_byte: float | None = None
    """The text's cost in bits, divided by `bytes`. It too compares models whose tokens differ."""
    keystrokes: Keystrokes | None = None
    """What a keyboard's suggestions would save; None unless that was asked for."""


class Scored(NamedTuple):
    """A stretch of text as ids, with each id's log10 probability and the order that it matched.

    Document marks and <s> are not predicted, and have order 0.
    """

    ids: Array
    logprobs: Array
    orders: Array


def perplexity_of(mean_logprob: float) -> float:
    """Return the perplexity of tokens that have this mean log10 probability."""
    return 10 ** min(-mean_logprob, MAX_PERPLEXITY_EXPONENT)


def scored_tokens(
    model: Model, source: TextSource, size: TextSize | None = None
) -> Iterator[Scored]:
    """Score a text, and yield it in stretches. If `size` is given, the text is counted into it."""
    engine, predictor = model._engine, model.predictor()
    for ids in read_ids(source, engine.mapped, engine.rules, size):
        yield Scored(ids, *map(np.asarray, predictor._run(ids)))


def evaluate_source(model: Model, source: TextSource) -> Evaluation:
    """Score a text, and return all its figures except the keystrokes."""
    size = TextSize()
    result = evaluate_runs(model, scored_tokens(model, source, size))
    words = result.tokens if model.tokens == "word" else size.words + result.sentences
    return replace(
        result,
        words=words,
        perplexity_per_word=perplexity_of(result.logprob / words),
        bytes=size.byte_count,
        bits_per_byte=-result.logprob * math.log2(10) / size.byte_count,
    )


def evaluate_runs(model: Model, runs: Iterable[Scored]) -> Evaluation:
    """Add up scored stretches of text. The figures per word and per byte are left unset."""
    seen_words = model._source.manifest.training.get("seen_words", len(model.vocab))
    counts, sums = Counter[str](), dict[str, float]()
    hits, last_start = np.zeros(model.order + 1, np.int64), 0
    for ids, logprobs, orders in runs:
        places = np.arange(len(ids))
        starts = np.maximum.accumulate(
            np.append(last_start, np.where(ids == BOS, places, last_start))
        )
        last_start = int(starts[-1]) - len(ids)
        tokens, unseen = orders > 0, (ids == UNK) | (ids >= seen_words)
        parts = {
            "all": tokens,
            "known": tokens & (ids != UNK),
            "ends": ids == EOS,
            "unseen": tokens & unseen,
            "seen": tokens & ~unseen,
            "backed off": tokens & (orders < np.minimum(places - starts[1:] + 1, model.order)),
        }
        for name, chosen in parts.items():
            counts[name] += int(np.count_nonzero(chosen))
            sums[name] = sums.get(name, 0) + float(logprobs[chosen].sum(dtype=np.float64))
        hits += np.bincount(orders, minlength=len(hits))
    perplexities = {name: perplexity_of(sums[name] / n) for name, n in counts.items() if n}
    return Evaluation(
        perplexity=perplexities["all"],
        perplexity_known=perplexities["known"],
        tokens=counts["all"],
        oov=counts["all"] - counts["known"],
        sentences=counts["ends"],
        logprob=sums["all"],
        orders=(hits[1:] / counts["all"]).tolist(),
        unseen=counts["unseen"],
        perplexity_unseen=perplexities.get("unseen"),
        perplexity_seen=perplexities["seen"],
        backed_off=counts["backed off"],
        perplexity_backed_off=perplexities.get("backed off"),
    )
