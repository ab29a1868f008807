"""A model's perplexity on a text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmstore import progress as bars
from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.tasks.opening import open_any
from lmstore.text.corpus import read_ids
from lmstore.text.sources import Text, TextSource
from lmstore.text.special import EOS, UNK
from lmstore.workspace.column import Array


@dataclass(frozen=True)
class Evaluation:
    perplexity: float
    perplexity_known: float
    """With the unknown words left out."""
    tokens: int
    """</s> included."""
    oov: int
    sentences: int
    logprob: float


def scored_tokens(model: Model, source: TextSource) -> Iterator[tuple[Array, Array, Array]]:
    """The text in runs: ids, their log10 probabilities, and the orders that answered."""
    engine, predictor = model._engine, model.predictor()
    for ids in read_ids(source, engine.vocabulary, engine.rules):
        engine.vocabulary.check()
        logprobs, matched = map(np.asarray, predictor._run(ids))
        yield ids, logprobs, matched


def perplexity(logprob: float, tokens: int) -> float:
    return float(10 ** min(-logprob / tokens, 308))


def evaluate(
    model: Model | StrPath, text: Text, *, encoding: str | None = None, progress: bool = False
) -> Evaluation:
    opened = model if isinstance(model, Model) else open_any(model)
    with bars.showing(progress):
        return evaluate_source(opened, TextSource(text, encoding))


def evaluate_source(model: Model, source: TextSource) -> Evaluation:
    logprob = unknown_logprob = 0.0
    tokens = oov = sentences = 0
    for ids, logprobs, matched in scored_tokens(model, source):
        logprob += float(logprobs.sum(dtype=np.float64))
        unknown_logprob += float(logprobs[ids == UNK].sum(dtype=np.float64))
        tokens += int(np.count_nonzero(matched))
        oov += int(np.count_nonzero(ids == UNK))
        sentences += int(np.count_nonzero(ids == EOS))
    return Evaluation(
        perplexity(logprob, tokens),
        perplexity(logprob - unknown_logprob, tokens - oov),
        tokens,
        oov,
        sentences,
        logprob,
    )
