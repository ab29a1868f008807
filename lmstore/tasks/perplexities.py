"""The perplexity of each of many documents."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from lmstore.errors import InputError
from lmstore.limits import MAX_PERPLEXITY_EXPONENT, MAX_TOKEN_BYTES
from lmstore.predict._model import Model
from lmstore.tasks.opening import ModelSource, open_any
from lmstore.text.records.batch import Batch, DocumentBlock, Texts
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.special import DOCUMENT
from lmstore.workspace.column import Array

_BATCH_BYTES = 1 << 18
_OVERLONG_WORD = re.compile(rb"(?<!\S)\S{%d,}" % (MAX_TOKEN_BYTES + 1))


def perplexities(model: ModelSource, texts: Iterable[str | None]) -> list[float | None]:
    """Return the perplexity of each text, as `lmstore filter` finds it; None if it has no tokens.

    `model` is a path or an open Model. Each of `texts` is a document, whose lines are sentences.
    """
    if isinstance(texts, str | bytes | Mapping) or hasattr(texts, "columns"):
        raise InputError(
            f"expected a list of texts, not a {type(texts).__name__}; "
            'pass the column that holds them, such as data["text"]'
        )
    opened, found = open_any(model), list[float | None]()
    batch, size = Texts("the texts", 1, []), 0
    for text in texts:
        batch.values.append(text)
        size += len(text) + 1 if isinstance(text, str | bytes) else _BATCH_BYTES >> 8
        if size >= _BATCH_BYTES:
            found += with_nulls(batch_perplexities(opened, batch))
            batch, size = Texts(batch.name, len(found) + 1, []), 0
    return found + with_nulls(batch_perplexities(opened, batch))


def with_nulls(values: Array) -> list[float | None]:
    """Return an array of perplexities as a list, with None in place of NaN."""
    return [value if value == value else None for value in values.tolist()]


def batch_perplexities(model: Model, batch: Batch) -> Array:
    """Return the perplexity of each record in `batch`; NaN for one that has no tokens."""
    logprobs, tokens = _totals(model, batch.documents(), batch.name, batch.first)
    with np.errstate(invalid="ignore"):
        return 10 ** np.minimum(-logprobs / tokens, MAX_PERPLEXITY_EXPONENT)


def _totals(model: Model, documents: list[bytes], name: str, first: int) -> tuple[Array, Array]:
    """Each document's log10 probability, and its number of tokens."""
    if not documents:
        return np.zeros(0), np.zeros(0)
    ids = _encode(model, DocumentBlock(b"".join(documents), name, first))
    if np.count_nonzero(ids == DOCUMENT) > len(documents):
        # The model's rules left nothing of some line, which then read as a document's end.
        runs = [_encode(model, DocumentBlock(text, name, first)) for text in documents]
        ids = np.concatenate([np.append(run[run != DOCUMENT], run[-1:]) for run in runs])
    logprobs, orders = map(np.asarray, model.predictor()._run(ids))
    starts = np.append(0, np.flatnonzero(ids == DOCUMENT)[:-1] + 1)
    return (
        np.add.reduceat(logprobs, starts, dtype=np.float64),
        np.add.reduceat(orders > 0, starts, dtype=np.int64),
    )


def _encode(model: Model, block: DocumentBlock) -> Array:
    lexicon, rules = model._engine.mapped, model._engine.rules
    try:
        ids = Tokenizer(lexicon, rules).encode(block)
    except InputError:
        # Web text holds blobs longer than any word, and one must not stop a long job.
        shortened = _OVERLONG_WORD.sub(b"<unk>", block.text)
        ids = Tokenizer(lexicon, rules).encode(block._replace(text=shortened))
    return np.frombuffer(ids, np.uint32)
