"""A model's perplexity on a text, whole and in the parts that the papers report."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lmstore import progress as bars
from lmstore.errors import warn
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.opening import open_any
from lmstore.text.corpus import read_ids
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


class Scored(NamedTuple):
    """A run of a tokenizer's ids. Marks and <s> have order 0, and are no tokens."""

    ids: Array
    logprobs: Array
    orders: Array


def scored_tokens(model: Model, source: TextSource) -> Iterator[Scored]:
    engine, predictor = model._engine, model.predictor()
    for ids in read_ids(source, engine.mapped, engine.rules):
        yield Scored(ids, *map(np.asarray, predictor._run(ids)))


def evaluate(
    model: Model | StrPath,
    text: Text,
    *,
    field: str | int | None = None,
    encoding: str | None = None,
    progress: bool = False,
) -> Evaluation:
    """Measure one model on a text, or on the `field` of records.

    `report` compares models whose vocabularies differ.
    """
    with bars.showing(progress):
        opened = model if isinstance(model, Model) else open_any(model)
        result = evaluate_source(opened, TextSource(text, encoding, field=field))
    if result.perplexity < result.perplexity_known:
        warn(
            f"the {result.oov:,} unknown words score better than the known ones, so the model's "
            f"mass on <unk> lowers the perplexity from {result.perplexity_known:.2f} to "
            f"{result.perplexity:.2f}; to compare models, use `lmstore report`"
        )
    return result


def evaluate_source(model: Model, source: TextSource) -> Evaluation:
    return evaluate_runs(model, scored_tokens(model, source))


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
    perplexities = {name: 10 ** min(-sums[name] / n, 308) for name, n in counts.items() if n}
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
