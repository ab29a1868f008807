"""The perplexity of each of many documents."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lmstore.errors import InputError, warn
from lmstore.limits import MAX_PERPLEXITY_EXPONENT, MAX_TOKEN_BYTES
from lmstore.predict._model import Model
from lmstore.tasks.filtering.unknown_words import UnknownCost, UnknownShare
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.text.records.batch import BadRecordError, Batch, DocumentBlock, Texts
from lmstore.text.records.fields import RecordError
from lmstore.text.records.token_lists import are_token_lists
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.special import DOCUMENT, EOS, UNK
from lmstore.workspace.column import Array

_BATCH_BYTES, _SAMPLE_TEXTS = 1 << 18, 20
_OVERLONG_WORD = re.compile(rb"(?<!\S)\S{%d,}" % (MAX_TOKEN_BYTES + 1))


class BatchScores(NamedTuple):
    """The perplexities of some records, with NaN for one that has no tokens."""

    perplexities: Array
    tokens: int
    """How many tokens they have in all, without their sentences' ends."""
    unknown: int
    """How many of those the model lacks."""
    faults: Mapping[int, str]
    """What is wrong with each record that was skipped, by its place. Those have NaN too."""


def perplexities(
    model: ModelSource, texts: Iterable[str | None], *, plain_perplexity: bool = False
) -> list[float | None]:
    """Return the perplexity of each text, as `lmstore filter` finds it; None if it has no tokens.

    `model` is a path or an open Model. Each of `texts` is a document, whose lines are sentences.
    With `plain_perplexity`, an unknown word scores as the model's <unk>, as in KenLM.
    """
    if isinstance(texts, str | bytes | Mapping) or hasattr(texts, "columns"):
        raise InputError(
            f"expected a list of texts, not a {type(texts).__name__}; "
            'pass the column that holds them, such as data["text"]'
        )
    scorer, found = RecordScorer(as_model(model), plain_perplexity), list[float | None]()
    for batch in _batches(texts):
        if batch.first == 1 and are_token_lists(batch.values[:_SAMPLE_TEXTS]):
            warn(
                "the texts are lists of tokens, and each token is read as a sentence of one word; "
                'join each list first, as " ".join(tokens) does'
            )
        found += with_nulls(scorer.tally(scorer.score(batch)))
    # One text that the model does not know is only a bad text.
    if len(found) > 1:
        scorer.unknown.warn_if_most(scorer.model)
    return found


def _batches(texts: Iterable[str | None]) -> Iterator[Texts]:
    batch, size = Texts("the texts", 1, []), 0
    for text in texts:
        batch.values.append(text)
        size += len(text) + 1 if isinstance(text, str | bytes) else _BATCH_BYTES >> 8
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = Texts(batch.name, batch.first + len(batch.values), []), 0
    yield batch


def with_nulls(values: Array) -> list[float | None]:
    """Return an array of perplexities as a list, with None in place of NaN."""
    return [value if value == value else None for value in values.tolist()]


class RecordScorer:
    """Gives records their perplexities under one model, and keeps a tally of unknown tokens."""

    def __init__(self, model: Model, plain_perplexity: bool) -> None:
        self.model, self.unknown = model, UnknownShare()
        self.cost = None if plain_perplexity else model._once(UnknownCost.of)

    def score(self, batch: Batch) -> BatchScores:
        """Score the records of `batch`. A worker process may do this."""
        if not (documents := batch.documents()):
            return BatchScores(np.zeros(0), 0, 0, {})
        try:
            ids = _ids(self.model, documents, batch.name, batch.first)
        except BadRecordError:
            ids = np.concatenate([self._ids_alone(batch, *each) for each in enumerate(documents)])
        logprobs, orders = map(np.asarray, self.model.predictor()._run(ids))
        unknown = np.flatnonzero(ids == UNK)
        if self.cost:
            logprobs[unknown] = self.cost.charged(logprobs[unknown])
        starts = np.append(0, np.flatnonzero(ids == DOCUMENT)[:-1] + 1)
        totals = np.add.reduceat(logprobs, starts, dtype=np.float64)
        scored = np.add.reduceat(orders > 0, starts, dtype=np.int64)
        with np.errstate(invalid="ignore"):
            found = 10 ** np.minimum(-totals / scored, MAX_PERPLEXITY_EXPONENT)
        tokens = int(scored.sum() - np.count_nonzero(ids == EOS))
        return BatchScores(found, tokens, len(unknown), batch.faults or {})

    def tally(self, scores: BatchScores) -> Array:
        """Count the tokens of a batch that has been scored, and return its perplexities."""
        self.unknown.tokens += scores.tokens
        self.unknown.unknown += scores.unknown
        return scores.perplexities

    def _ids_alone(self, batch: Batch, place: int, document: bytes) -> Array:
        """One record's ids. If the tokenizer refuses it, the batch is told, and may skip it."""
        try:
            return _ids(self.model, [document], batch.name, batch.first + place)
        except BadRecordError as error:
            batch.add_fault(place, RecordError(error.cause))
            return np.array([DOCUMENT], np.uint32)


def _ids(model: Model, documents: list[bytes], name: str, first: int) -> Array:
    """The documents' ids, with one document mark after each."""
    ids = _encode(model, DocumentBlock(b"".join(documents), name, first))
    if np.count_nonzero(ids == DOCUMENT) > len(documents):
        # The model's rules left nothing of some line, which then read as a document's end.
        runs = [_encode(model, DocumentBlock(text, name, first)) for text in documents]
        ids = np.concatenate([np.append(run[run != DOCUMENT], run[-1:]) for run in runs])
    return ids


def _encode(model: Model, block: DocumentBlock) -> Array:
    lexicon, rules = model._lexicon, model._rules
    try:
        ids = Tokenizer(lexicon, rules).encode(block)
    except InputError:
        # Web text holds blobs longer than any word, and one must not stop a long job.
        shortened = _OVERLONG_WORD.sub(b"<unk>", block.text)
        ids = Tokenizer(lexicon, rules).encode(block._replace(text=shortened))
    return np.frombuffer(ids, np.uint32)
