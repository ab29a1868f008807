"""Scores for each line, record or token of a file, as its text arrives."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lmstore.output import StrPath
from lmstore.predict._model import Model
from lmstore.text.blocks import Block, after_last_line, in_whole_lines, read_blocks
from lmstore.text.records.batch import Batch, DocumentBlock
from lmstore.text.records.files import read_batches
from lmstore.tokens._tokenizer import Tokenizer


class ScoredRun(NamedTuple):
    """The ids and scores of a stretch of text."""

    ids: memoryview
    logprobs: "memoryview[float]"
    matched: memoryview
    text: bytes

    @property
    def logprob(self) -> float:
        return sum(self.logprobs)

    def words(self, model: Model) -> list[tuple[str, float]]:
        spell = model._engine.speller(self.text)
        tokens = zip(self.ids, self.logprobs, self.matched, strict=True)
        return [(spell(word), logprob) for word, logprob, order in tokens if order]


class LineScorer:
    """Scores a file in blocks with one predictor, so that adaptive models follow its documents."""

    def __init__(self, model: Model) -> None:
        self.engine, self.predictor = model._engine, model.predictor()
        self.tokenizer = Tokenizer(self.engine.mapped, self.engine.rules)

    def score(self, block: Block) -> ScoredRun:
        ids = memoryview(self.tokenizer.encode(block)).cast("I")
        return ScoredRun(ids, *self.predictor._run(ids), block.text)


def score_file(
    model: Model, path: StrPath, encoding: str | None = None, field: str | None = None
) -> Iterator[Iterator[ScoredRun | None]]:
    """For each block that arrives, the scores of its lines or, with `field`, of its records.

    An empty line or record gives None.
    """
    reader = LineScorer(model)

    def score_lines(block: Block) -> Iterator[ScoredRun | None]:
        for number, line in enumerate(block.text.splitlines(keepends=True), block.line):
            run = reader.score(Block(line, block.name, number))
            yield run if any(run.matched) else None

    def score_records(batch: Batch) -> Iterator[ScoredRun | None]:
        for number, document in enumerate(batch.documents(), batch.first):
            run = reader.score(DocumentBlock(document, batch.name, number))
            yield run if any(run.matched) else None

    if field is not None:
        return map(score_records, read_batches(path, field, encoding))
    return map(score_lines, read_blocks(path, encoding, after_last_line))


def stream_tokens(
    model: Model,
    path: StrPath,
    encoding: str | None = None,
    token_per_line: bool = False,
    field: str | None = None,
) -> Iterator[list[tuple[str, float]]]:
    """For each block that arrives, its tokens and their scores. `field` reads records."""
    reader = LineScorer(model)
    blocks: Iterable[Block] = (
        read_blocks(path, encoding)
        if field is None
        else (batch.block() for batch in read_batches(path, field, encoding))
    )
    if token_per_line:
        blocks = _join_token_lines(blocks)
    for block in in_whole_lines(blocks) if reader.engine.rules.needs_whole_lines else blocks:
        yield reader.score(block).words(model)


def _join_token_lines(blocks: Iterable[Block]) -> Iterator[Block]:
    """Keep the newlines of empty lines alone."""
    line_has_text = False
    for block in blocks:
        for number, line in enumerate(block.text.splitlines(keepends=True), block.line):
            line_has_text = line_has_text or not line.isspace()
            yield Block(line.replace(b"\n", b" ") if line_has_text else line, block.name, number)
            line_has_text = line_has_text and not line.endswith(b"\n")
