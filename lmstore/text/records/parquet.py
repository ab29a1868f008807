"""Read and write Parquet through pyarrow, which is an extra."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, BinaryIO

from lmstore import progress
from lmstore.errors import InputError, file_errors
from lmstore.output import StrPath
from lmstore.text.records.batch import Batch, Kept
from lmstore.text.records.fields import listing, text_in

_READ_BUFFER_BYTES = 1 << 20
_ROW_GROUP_BYTES = 32 << 20
_MOST_ROWS = 2048
# What a record and a batch take in memory, however little they hold.
_ROW_BYTES, _BATCH_BYTES = 64, 4096


@dataclass
class ParquetBatch(Batch):
    """Rows as a pyarrow RecordBatch. `field` is `column`, or a path that starts with it."""

    format = "Parquet"
    rows: Any
    column: str
    field: str

    def texts(self) -> list[str]:
        """Return the text in each row's field."""
        try:
            values = self.rows.column(self.column).to_pylist(maps_as_pydicts="lossy")
        except UnicodeDecodeError:
            raise InputError(f"{self.name}: the column {self.column!r} is not UTF-8") from None
        return self._each(lambda value: text_in({self.column: value}, self.field), values)

    def with_scores(self, score_field: str, kept: Kept) -> Any:
        """Return the kept rows, with their scores in a column of doubles named `score_field`."""
        import pyarrow

        rows = self.rows
        if len(kept) < len(rows):
            places = [place for place, _ in kept]
            try:
                rows = rows.take(pyarrow.array(places, pyarrow.int64()))
            except pyarrow.ArrowNotImplementedError:
                # `take` lacks some types, such as string views.
                rows = pyarrow.concat_batches([rows[:0], *(rows.slice(at, 1) for at in places)])
        scores = pyarrow.array([score for _, score in kept], pyarrow.float64())
        if score_field in rows.schema.names:
            return rows.set_column(rows.schema.names.index(score_field), score_field, scores)
        return rows.append_column(score_field, scores)


def parquet_batches(
    path: StrPath, chunks: Iterable[bytes], name: str, field: str, whole: bool, batch_bytes: int
) -> Iterator[ParquetBatch]:
    """Yield the rows of a file, about `batch_bytes` at a time. There is always one batch.

    `chunks` is the file's content, for when `path` cannot be read in place. Columns other than
    that of `field` are read only if `whole` is true.
    """
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as error:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow ({error}); "
            "run `pip install 'lmstore[parquet]'`"
        ) from None
    with _seekable(path, chunks, name) as stream:
        try:
            file = pyarrow.parquet.ParquetFile(
                stream, buffer_size=_READ_BUFFER_BYTES, pre_buffer=False
            )
            column, first = _column_of(field, file.schema_arrow.names, name), 1
            with progress.bar("rows", file.metadata.num_rows) as advance:
                for rows in _rows(file, None if whole else [column], batch_bytes):
                    yield ParquetBatch(name, first, rows, column, field)
                    first += len(rows)
                    advance(len(rows))
            if first == 1:
                no_rows = pyarrow.RecordBatch.from_pylist([], file.schema_arrow)
                yield ParquetBatch(name, first, no_rows, column, field)
        except (pyarrow.ArrowException, OSError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{name}: the Parquet data cannot be read ({cause})") from error


def write_parquet(stream: BinaryIO, batches: Iterable[tuple[str, Any]]) -> None:
    """Write RecordBatches, each with the name of its source, to `stream` as one file."""
    import pyarrow
    import pyarrow.parquet

    writer: Any = None
    held, held_bytes = [], 0
    try:
        for name, rows in batches:
            writer = writer or pyarrow.parquet.ParquetWriter(stream, rows.schema)
            if not rows.schema.equals(writer.schema):
                raise InputError(
                    f"{name} has other columns or types than the first file; filter it by itself"
                )
            held.append(rows)
            held_bytes += rows.nbytes + _BATCH_BYTES
            if held_bytes >= _ROW_GROUP_BYTES:
                writer.write_table(pyarrow.Table.from_batches(held))
                held, held_bytes = [], 0
        writer.write_table(pyarrow.Table.from_batches(held, writer.schema))
        writer.close()
    finally:
        # After a failure, a writer left open would write to the closed stream when it is freed.
        with suppress(OSError, pyarrow.ArrowException):
            if writer:
                writer.close()


def _column_of(field: str, names: list[str], name: str) -> str:
    for column in (field, field.partition(".")[0]):
        if names.count(column) > 1:
            raise InputError(f"{name} has several columns named {column!r}; rename one")
        if column in names:
            return column
    raise InputError(f"{name} has no column {field!r}; its columns are {listing(names)}")


def _rows(file: Any, columns: list[str] | None, batch_bytes: int) -> Iterator[Any]:
    for number in range(file.num_row_groups):
        group = file.metadata.row_group(number)
        row_bytes = group.total_byte_size // max(group.num_rows, 1) + _ROW_BYTES
        size = min(batch_bytes // row_bytes + 1, _MOST_ROWS)
        yield from file.iter_batches(size, [number], columns, use_threads=False)


@contextmanager
def _seekable(path: StrPath, chunks: Iterable[bytes], name: str) -> Iterator[BinaryIO]:
    """Make the file seekable, since Parquet's index is at its end.

    A pipe or a compressed file is copied first.
    """
    with file_errors("read", name), ExitStack() as stack:
        is_file = os.fspath(path) != "-" and os.path.isfile(path)
        stream: Any = stack.enter_context(open(path, "rb")) if is_file else None
        if stream is None or stream.read(4) != b"PAR1":
            stream = stack.enter_context(tempfile.TemporaryFile())
            stream.writelines(chunks)
        yield stream
