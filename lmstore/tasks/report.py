"""The `report` task: measure several models on one text, for an HTML page that compares them."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from lmstore import progress as bars
from lmstore.errors import OptionError, warn
from lmstore.output import StrPath, check_target, writing
from lmstore.predict._model import Model
from lmstore.tasks.open import as_model
from lmstore.tasks.reporting.common_scale import common_scale
from lmstore.tasks.reporting.evaluation import Scored, evaluate_runs, perplexity_of, scored_tokens
from lmstore.tasks.reporting.page import BINS, BINS_PER_DECADE, Measured, Token, page
from lmstore.tasks.score import LineScorer
from lmstore.tasks.training.counting import named_files
from lmstore.text.blocks import Block
from lmstore.text.sources import Text, TextSource
from lmstore.tokens.rules import read_tokenizer
from lmstore.tokens.special import spell
from lmstore.workspace.column import Array

_SAMPLE_TOKENS, _SAMPLE_BYTES = 400, 1 << 14


def report(
    models: StrPath | Sequence[StrPath],
    text: Text,
    output: StrPath,
    *,
    field: str | int | None = None,
    encoding: str | None = None,
    tokenizer: StrPath | None = None,
    tokens: str | None = None,
    lowercase: bool = False,
    normalize: str | None = None,
    progress: bool = False,
) -> None:
    """Write one self-contained HTML page that compares models on a text.

    The models are ranked by a perplexity that is fair even if their vocabularies differ.

    Args:
        models: The paths of one or more models, in any format that `convert` reads.
        text: The text to score. A file, a folder, a list of those, or an iterable of sentences,
            each a string or a list of tokens.
        output: The HTML file to write.
        field: If the text is in records (JSON Lines, CSV, TSV, Parquet or mappings), the field that
            holds it: a name, "a.b" if it is nested, or a column's number from 1.
        encoding: The encoding of the input files, if it is not UTF-8, or UTF-16 or UTF-32 with a
            byte-order mark.
        tokenizer: A SentencePiece model or a tokenizer.json, for models of its pieces that do not
            hold it.
        tokens: "char", for a model of characters whose file does not say so.
        lowercase: Have every model lower-case the text, though its file does not say to.
        normalize: Likewise, this Unicode form: "NFC", "NFD", "NFKC" or "NFKD".
        progress: Whether to show progress on stderr.
    """
    paths = [models] if isinstance(models, str | os.PathLike) else list(models)
    if not paths:
        raise OptionError("give at least one model to report on")
    source = TextSource(text, encoding, rereadable=True, field=field)
    check_target(output, named_files(source, *paths))
    with bars.showing(progress):
        rules = {"tokens": tokens, "lowercase": lowercase, "normalize": normalize}
        subwords = read_tokenizer(tokenizer)
        opened = [
            as_model(path, tokenizer=subwords, **rules) for path in bars.steps("opening", paths)
        ]
        runs = [_score_all(model, source) for model in bars.steps("measuring", opened)]
        scale = common_scale(opened, runs, source)
    if scale is None:
        warn(
            "the models split the text into different words, so no perplexity compares them; "
            "`lmstore eval` gives bits per byte, which do"
        )
    measured = [
        _measure(path, model, run, scale.logprobs[number] if scale else None, source)
        for number, (path, model, run) in enumerate(zip(paths, opened, runs, strict=True))
    ]
    with writing(output) as file:
        file.write(page(measured, source.name, scale).encode("utf-8", "replace"))


def _score_all(model: Model, source: TextSource) -> Scored:
    return Scored(*map(np.concatenate, zip(*scored_tokens(model, source), strict=True)))


def _measure(
    path: StrPath, model: Model, run: Scored, common: Array | None, source: TextSource
) -> Measured:
    """Gather one model's figures. `common` has its scores on the scale that all models share."""
    costs = -(run.logprobs[run.orders > 0] if common is None else common)
    counts = np.bincount(
        np.clip(costs * BINS_PER_DECADE, 0, BINS - 1).astype(np.intp), minlength=BINS
    )
    return Measured(
        name=os.fspath(path),
        bytes=os.path.getsize(path) if os.path.isfile(path) else 0,
        training=model._source.manifest.training,
        result=evaluate_runs(model, [run]),
        common_perplexity=None if common is None else perplexity_of(-float(costs.mean())),
        histogram=(counts / counts.sum()).tolist(),
        sample=list(_sample(model, source)),
    )


def _sample(model: Model, source: TextSource) -> Iterator[list[Token]]:
    """The text's first lines, in its own spelling where each word is one token."""
    scorer, room = LineScorer(model), _SAMPLE_TOKENS
    start = next(block for blocks in source.files() for block in blocks if block.text.strip())
    for number, line in enumerate(start.text.splitlines(keepends=True), start.line):
        scored = scorer.score(Block(line[:_SAMPLE_BYTES], start.name, number)).words(model)
        written = [*map(spell, line[:_SAMPLE_BYTES].split()), "</s>"]
        if model.tokens != "word" or model._rules.prose or len(written) != len(scored):
            written = [word for word, _ in scored]
        pairs = zip(written, scored, strict=True)
        yield [Token(text, logprob, word == "<unk>") for text, (word, logprob) in pairs][:room]
        room -= len(scored)
        if room <= 0 or len(line) > _SAMPLE_BYTES:
            break
