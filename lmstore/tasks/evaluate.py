"""A model's perplexity on a text, whole and in the parts that the papers report."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lmstore import progress as bars
from lmstore.errors import warn
from lmstore.limits import MAX_PERPLEXITY_EXPONENT
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.keystrokes import Keystrokes, count_keystrokes
from lmstore.tasks.opening import open_any
from lmstore.text.corpus import read_ids
from lmstore.text.sizes import TextSize
from lmstore.text.sources import Text, TextSource
from lmstore.tokens.special import BOS, EOS, UNK
from lmstore.workspace.column import Array


@dataclass(frozen=True)
class Evaluation:
    """A perplexity over no tokens is None."""

    perplexity: float
    """Over all tokens, with <unk> as a word. A large probability for <unk> lowers it."""
    perplexity_known: float
    """With the unknown words left out. It compares models that have one vocabulary."""
    tokens: int
    """</s> included."""
    oov: int
    sentences: int
    logprob: float
    orders: list[float]
    """The share of tokens that each order answered, from unigrams up."""
    unseen: int
    """Tokens whose word the training text lacked, in the vocabulary or not."""
    perplexity_unseen: float | None
    perplexity_seen: float
    backed_off: int
    """Tokens answered by a shorter n-gram than their place in the sentence allowed."""
    perplexity_backed_off: float | None
    words: int = 0
    """Stretches of the text between white space, and one more for each sentence's end."""
    perplexity_per_word: float | None = None
    """The same probability, spread over `words`. It compares models whose tokens differ."""
    bytes: int = 0
    """Of the text as UTF-8, with one for each sentence's end."""
    bits_per_byte: float | None = None
    keystrokes: Keystrokes | None = None
    """Only if they were asked for."""


class Scored(NamedTuple):
    """A run of a tokenizer's ids. Marks and <s> have order 0, and are no tokens."""

    ids: Array
    logprobs: Array
    orders: Array


def perplexity_of(mean_logprob: float) -> float:
    """Return the perplexity of tokens that have this mean log10 probability."""
    return 10 ** min(-mean_logprob, MAX_PERPLEXITY_EXPONENT)


def scored_tokens(
    model: Model, source: TextSource, size: TextSize | None = None
) -> Iterator[Scored]:
    engine, predictor = model._engine, model.predictor()
    for ids in read_ids(source, engine.mapped, engine.rules, size):
        yield Scored(ids, *map(np.asarray, predictor._run(ids)))


def evaluate(
    model: Model | StrPath,
    text: Text,
    *,
    field: str | int | None = None,
    encoding: str | None = None,
    keystrokes: bool = False,
    progress: bool = False,
) -> Evaluation:
    """Measure one model on a text, or on the `field` of records.

    `model` is a path or an open Model, and `text` and `encoding` are as in `train`. With
    `keystrokes`, it also counts the keys that three suggestions would save. `report` compares
    models whose vocabularies differ.
    """
    with bars.showing(progress):
        opened = open_any(model)
        source = TextSource(text, encoding, rereadable=keystrokes, field=field)
        keys = count_keystrokes(opened, source) if keystrokes else None
        result = replace(evaluate_source(opened, source), keystrokes=keys)
    if result.perplexity < result.perplexity_known:
        warn(
            f"the {result.oov:,} unknown words score better than the known ones, so the model's "
            f"mass on <unk> lowers the perplexity from {result.perplexity_known:.2f} to "
            f"{result.perplexity:.2f}; to compare models, use `lmstore report`"
        )
    return result


def evaluate_source(model: Model, source: TextSource) -> Evaluation:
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
    seen_words = model._engine.manifest.training.get("seen_words", len(model.vocab))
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
