"""Measure models on one text, for a page that people can look at."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from lmstore import progress as bars
from lmstore.errors import OptionError
from lmstore.output import StrPath, check_target, writing
from lmstore.predict._model import Model
from lmstore.tasks.counting import named_files
from lmstore.tasks.evaluate import evaluate_runs, scored_tokens
from lmstore.tasks.opening import open_any
from lmstore.tasks.report_page import BINS, BINS_PER_DECADE, Measured, Token, page
from lmstore.tasks.score import LineScorer
from lmstore.text.decoding import Block
from lmstore.text.sources import Text, TextSource
from lmstore.text.special import spell

_SAMPLE_TOKENS, _SAMPLE_BYTES = 400, 1 << 14


def report(
    models: StrPath | Sequence[StrPath],
    text: Text,
    output: StrPath,
    *,
    encoding: str | None = None,
    progress: bool = False,
) -> None:
    """Write one self-contained HTML page."""
    paths = [models] if isinstance(models, str | os.PathLike) else list(models)
    if not paths:
        raise OptionError("give at least one model to report on")
    source = TextSource(text, encoding, rereadable=True)
    check_target(output, named_files(source, *paths))
    with bars.showing(progress):
        measured = [_measure(path, source) for path in bars.steps("measuring", paths)]
    with writing(output) as file:
        file.write(page(measured, source.name).encode("utf-8", "replace"))


def _measure(path: StrPath, source: TextSource) -> Measured:
    model = open_any(path)
    runs = list(scored_tokens(model, source))
    costs = np.concatenate([-logprobs[orders > 0] for _, logprobs, orders in runs])
    counts = np.bincount(
        np.clip(costs * BINS_PER_DECADE, 0, BINS - 1).astype(np.intp), minlength=BINS
    )
    return Measured(
        name=os.fspath(path),
        bytes=os.path.getsize(path) if os.path.isfile(path) else 0,
        training=model._engine.manifest.training,
        result=evaluate_runs(model, runs),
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
        if model.tokens == "char" or len(written) != len(scored):
            written = [word for word, _ in scored]
        pairs = zip(written, scored, strict=True)
        yield [Token(text, logprob, word == "<unk>") for text, (word, logprob) in pairs][:room]
        room -= len(scored)
        if room <= 0 or len(line) > _SAMPLE_BYTES:
            break
