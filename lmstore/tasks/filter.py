"""Give each record of a corpus its perplexity, and keep those within bounds."""

import math
import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lmstore import progress as bars
from lmstore.errors import OptionError, check_range, checked_number, warn
from lmstore.limits import MAX_THREADS
from lmstore.messages import Option
from lmstore.output import StrPath, check_target, writing
from lmstore.tasks.filtering.bad_records import SkippedRecords, offering_to_skip
from lmstore.tasks.filtering.output import check_name, compressor, of_one_format, write_raw
from lmstore.tasks.filtering.quantiles import Quantiles
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.tasks.perplexities import BatchScores, RecordScorer, with_nulls
from lmstore.text.folders import with_folders_opened
from lmstore.text.records.batch import Batch, Kept, RawBatch, Texts
from lmstore.text.records.fields import checked_field, split_field
from lmstore.text.records.files import read_batches
from lmstore.text.records.lines import KaldiBatch, PlainBatch
from lmstore.text.records.mappings import mapping_batches
from lmstore.text.records.parquet.writer import write_parquet
from lmstore.text.records.token_lists import ListWatch
from lmstore.workspace.column import Array
from lmstore.workspace.machine import usable_cores
from lmstore.workspace.processes import map_on_processes

SHARES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
# Small enough that the workers end together, and large enough to hide the cost of a hand-over.
_BATCH_BYTES = 1 << 18
# A long job warns of unknown tokens once it has seen this many, and does not wait for its end.
_TELLING_TOKENS = 1_000_000


@dataclass(frozen=True)
class FilterSummary:
    """What `filter` read and kept."""

    records: int
    """How many records were read, apart from any that were skipped."""
    kept: int
    """How many were written to the output."""
    empty: int
    """How many had no tokens, and so no perplexity."""
    quantiles: dict[float, float]
    """For shares such as 0.5, the perplexity that this share of the records does not exceed.
    They cover all the records that were read and are not empty, and are right within 0.06%."""
    unknown_share: float = 0.0
    """The share of all the records' tokens that the model lacks."""
    skipped: int = 0
    """How many bad records were left out, as `skip_bad_records` allows."""


def filter(
    model: ModelSource,
    text: StrPath | Iterable[StrPath],
    output: StrPath,
    *,
    field: str | int | None = None,
    min_perplexity: float | None = None,
    max_perplexity: float | None = None,
    score_field: str = "perplexity",
    plain_perplexity: bool = False,
    skip_bad_records: bool = False,
    tokenizer: StrPath | None = None,
    tokens: str | None = None,
    lowercase: bool = False,
    normalize: str | None = None,
    encoding: str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> FilterSummary:
    """Copy a corpus, with each record's perplexity added, and return a FilterSummary.

    The records keep their order and their format. With bounds, only those within them are copied.

    Args:
        model: An open Model, or the path of a model in any format that `convert` reads.
        text: A file, a folder or a list of those, all in one format: JSON Lines, CSV, TSV, Parquet,
            Kaldi's text or plain text.
        output: The file to write. It is compressed if its suffix says so; "-" is stdout.
        field: The field that holds a record's text: a name ("text" by default), "a.b" if it is
            nested, or a column's number from 1.
        min_perplexity: Leave out the records whose perplexity is below this.
        max_perplexity: Leave out the records whose perplexity is above this. With either bound,
            records that have no tokens are left out too.
        score_field: The field that gets each record's perplexity.
        plain_perplexity: Score an unknown word as the model's <unk>, as KenLM does. By default it
            scores as a word that is rarer than any that the model has.
        skip_bad_records: Leave out the records that cannot be read, and count them in a warning.
            By default the first one is an error. It is always an error if no text is left.
        tokenizer: A SentencePiece model or a tokenizer.json, for a model of pieces whose file does
            not hold its own.
        tokens: "char", for a model of characters whose file does not say so.
        lowercase: Lower-case the text for scoring, for a model whose file does not say to.
        normalize: Likewise, put it in this Unicode form: "NFC", "NFD", "NFKC" or "NFKD".
        encoding: The encoding of the input files, if it is not UTF-8, or UTF-16 or UTF-32 with a
            byte-order mark.
        threads: How many cores to use. The default is all of them.
        progress: Whether to show progress on stderr.
    """
    field = checked_field(field)
    model = as_model(
        model, tokenizer=tokenizer, tokens=tokens, lowercase=lowercase, normalize=normalize
    )
    scorer = RecordScorer(model, plain_perplexity)
    job = _Filtering(scorer, field or "text", score_field, min_perplexity, max_perplexity, threads)
    paths = with_folders_opened(_paths(text), wants_records=True)
    check_target(output, [*paths, model.path])
    on_plain = None if field else lambda name: None
    read = partial(
        read_batches,
        whole=True,
        batch_bytes=_BATCH_BYTES,
        skip_bad=skip_bad_records,
        lists=ListWatch(),
    )
    batches = (batch for path in paths for batch in read(path, job.field, encoding, on_plain))
    with bars.showing(progress), closing(batches):
        job.write(batches, output, is_one_whole_file=len(paths) == 1 and not skip_bad_records)
    quantiles, unknown_share = job.quantiles.at(SHARES), scorer.unknown.share
    return FilterSummary(
        job.records, job.kept, job.empty, quantiles, unknown_share, job.skipped.count
    )


def filter_records(
    model: ModelSource,
    records: Iterable[Mapping[str, Any]],
    *,
    field: str = "text",
    min_perplexity: float | None = None,
    max_perplexity: float | None = None,
    score_field: str = "perplexity",
    plain_perplexity: bool = False,
    skip_bad_records: bool = False,
    threads: int | None = None,
) -> Iterator[dict[str, Any]]:
    """Yield a copy of each record that is within bounds, in order, with its perplexity added.

    Args:
        model: An open Model, or the path of a model in any format that `convert` reads.
        records: Mappings, such as the rows of a dataset. They are read as they are needed.
        field: The field that holds a record's text; "a.b" if it is nested.
        min_perplexity: Leave out the records whose perplexity is below this.
        max_perplexity: Leave out the records whose perplexity is above this. With either bound,
            records that have no tokens are left out too.
        score_field: The field that gets each record's perplexity.
        plain_perplexity: Score an unknown word as the model's <unk>, as KenLM does. By default it
            scores as a word that is rarer than any that the model has.
        skip_bad_records: Leave out the records that cannot be read, and count them in a warning.
            By default the first one is an error. It is always an error if no text is left.
        threads: How many cores to use. The default is all of them.
    """
    if isinstance(records, str | bytes | os.PathLike):
        raise OptionError("filter_records takes mappings; for a file, use lmstore.filter")
    field = checked_field(field) or "text"
    scorer = RecordScorer(as_model(model), plain_perplexity)
    job = _Filtering(scorer, field, score_field, min_perplexity, max_perplexity, threads)
    scored = job.scored_objects(mapping_batches(records, field, _BATCH_BYTES, skip_bad_records))
    return (record for batch, kept in scored for record in batch.with_scores(score_field, kept))


class _Filtering:
    """One run: its settings, and the tally of what it has scored so far."""

    def __init__(
        self,
        scorer: RecordScorer,
        field: str,
        score_field: str,
        least: float | None,
        most: float | None,
        threads: int | None,
    ) -> None:
        self.is_bounded = least is not None or most is not None
        self.least = _bound(Option("min_perplexity"), least, 0)
        self.most = _bound(Option("max_perplexity"), most, math.inf)
        if self.least > self.most:
            raise OptionError(
                Option("min_perplexity")
                + " is above "
                + Option("max_perplexity")
                + ", so nothing would pass"
            )
        if not isinstance(score_field, str) or not score_field:
            raise OptionError(
                Option("score_field") + f" must be a field's name, not {score_field!r}"
            )
        path = split_field(field)[0]
        if score_field in (path, path.partition(".")[0]):
            raise OptionError(Option("score_field") + f" is {score_field!r}, which holds the text")
        if threads is not None:
            check_range(Option("threads"), threads, 1, MAX_THREADS)
        self.field, self.score_field = field, score_field
        self.processes = int(threads or usable_cores())
        self.scorer = scorer
        self.records = self.kept = self.empty = 0
        self.quantiles, self.skipped = Quantiles(), SkippedRecords()

    def write(self, batches: Iterator[Batch], output: StrPath, is_one_whole_file: bool) -> None:
        """Write the records that pass to `output`."""
        with offering_to_skip():
            first, compress = next(batches, None), compressor(output)
        if first is None:
            with writing(output) as stream:
                stream.write(compress(b""))
            return
        check_name(output, first)
        if isinstance(first, KaldiBatch | PlainBatch) and not self.is_bounded:
            warn(
                f"{first.name} is {first.format}, which has no place for a perplexity, so with no "
                + Option("max_perplexity")
                + " or "
                + Option("min_perplexity")
                + " its lines are only copied"
            )
        batches = of_one_format(first, batches)
        with writing(output) as stream:
            if isinstance(first, RawBatch):
                with closing(self._scored_bytes(batches, output)) as parts:
                    write_raw(stream, first, self.score_field, compress, parts)
            else:
                with closing(self.scored_objects(batches)) as scored:
                    copies_one_file = is_one_whole_file and not self.is_bounded
                    write_parquet(stream, scored, self.score_field, copies_one_file)

    def scored_objects(self, batches: Iterable[Any]) -> Generator[tuple[Any, Kept]]:
        """Yield each batch of Parquet or of mappings, and which of its records to keep.

        Only the texts go to the workers: other fields may be large, or may not pickle.
        """
        waiting: deque[Any] = deque()

        def texts() -> Iterator[Batch]:
            for batch in batches:
                waiting.append(batch)
                yield Texts(batch.name, batch.first, batch.texts(), faults=batch.faults)

        with offering_to_skip():
            for scores in map_on_processes(self.scorer.score, texts(), self.processes):
                batch = waiting.popleft()
                self._count(batch.name, batch.first, scores)
                yield batch, self._kept(scores)
        self._finish()

    def _scored_bytes(self, batches: Iterable[Any], output: StrPath) -> Generator[bytes]:
        """Yield the output in parts, each parsed, scored, rewritten and compressed by a worker."""
        compress = compressor(output)

        def rewrite(batch: RawBatch) -> tuple[str, int, BatchScores, bytes]:
            scores = self.scorer.score(batch)
            part = compress(batch.with_scores(self.score_field, self._kept(scores)))
            return batch.name, batch.first, scores, part

        with offering_to_skip():
            for name, first, scores, part in map_on_processes(rewrite, batches, self.processes):
                self._count(name, first, scores)
                yield part
        self._finish()

    def _passing(self, scores: BatchScores) -> Array:
        """Return the places of the records to keep. An empty record's NaN is within no bounds."""
        found = scores.perplexities
        passes = (found >= self.least) & (found <= self.most) | (not self.is_bounded)
        passes[list(scores.faults)] = False
        return np.flatnonzero(passes)

    def _kept(self, scores: BatchScores) -> Kept:
        places = self._passing(scores)
        return list(zip(places.tolist(), with_nulls(scores.perplexities[places]), strict=True))

    def _count(self, name: str, first: int, scores: BatchScores) -> None:
        """Add to the tally a scored batch of the file `name`, which starts at record `first`."""
        found = self.scorer.tally(scores)
        known, read = found[~np.isnan(found)], len(found) - len(scores.faults)
        self.records += read
        self.empty += read - len(known)
        self.kept += len(self._passing(scores))
        self.quantiles.add(known)
        self.skipped.add(name, first, scores.faults)
        if self.scorer.unknown.tokens >= _TELLING_TOKENS:
            self.scorer.unknown.warn_if_most(self.scorer.model)

    def _finish(self) -> None:
        self.skipped.report(any_had_text=self.records > self.empty)
        self.scorer.unknown.warn_if_most(self.scorer.model)


def _bound(option: Option, value: Any, default: float) -> float:
    return default if value is None else checked_number(option, value, 0)


def _paths(text: Any) -> Iterator[str]:
    is_one = isinstance(text, str | bytes | os.PathLike) or not isinstance(text, Iterable)
    for path in [text] if is_one else text:
        if not isinstance(path, str | bytes | os.PathLike):
            raise OptionError("filter takes files; for mappings, use lmstore.filter_records")
        yield os.fsdecode(path)
