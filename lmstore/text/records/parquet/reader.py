"""Read Parquet through pyarrow, which is an extra."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

from lmstore import progress
from lmstore.errors import InputError, file_errors
from lmstore.output import StrPath
from lmstore.text.records.batch import Batch
from lmstore.text.records.fields import RecordError, listing, split_field, text_in, value_in
from lmstore.text.records.parquet.notes import Notes, RangeIndex, range_index
from lmstore.text.records.parquet.types import HiddenTypes, hide_types
from lmstore.text.records.partitions import Partition, partition_of, texts_of

_READ_BUFFER_BYTES = 1 << 20
_MOST_ROWS = 2048
# What a record takes in memory, however little it holds.
_ROW_BYTES = 64


@dataclass
class ParquetSource:
    """What a file holds besides the rows that Arrow gives, and a copy of them must keep."""

    notes: Notes
    hidden: HiddenTypes
    index: RangeIndex
    partition: Partition


@dataclass
class ParquetBatch(Batch):
    """Rows as a pyarrow RecordBatch. `field` is `column`, or a path that starts with it."""

    format = "Parquet"
    rows: Any
    column: str
    field: str
    source: ParquetSource

    def texts(self) -> list[str]:
        """Return the text in each row's field."""
        key, array = self._array()
        try:
            values = array.to_pylist(maps_as_pydicts="lossy")
        except (ValueError, OverflowError):
            values = self._each(self._converted, array)
        return self._each(lambda value: text_in({key: value}, self.field), values)

    def _value_at(self, place: int) -> Any:
        key, array = self._array()
        return value_in({key: self._converted(array[place])}, self.field)

    def _array(self) -> tuple[str, Any]:
        """The innermost array that holds the field, and a name under which the field finds it.

        Python cannot hold every value that may stand beside the text in a struct.
        """
        import pyarrow

        if self.column not in self.rows.schema.names:
            text = pyarrow.scalar(texts_of(self.source.partition)[self.column], "string")
            return self.column, pyarrow.repeat(text, len(self.rows))
        path, array = split_field(self.field)[0], self.rows.column(self.column)
        inner = array
        for part in path.removeprefix(self.column).split(".")[1:]:
            if not pyarrow.types.is_struct(inner.type) or inner.type.get_field_index(part) < 0:
                return self.column, array
            inner = inner.flatten()[inner.type.get_field_index(part)]
        return path, inner

    def _converted(self, scalar: Any) -> Any:
        try:
            return scalar.as_py(maps_as_pydicts="lossy")
        except UnicodeDecodeError:
            raise RecordError(f"the column {self.column!r} is not UTF-8") from None
        except (ValueError, OverflowError) as error:
            raise RecordError(f"the column {self.column!r} cannot be read ({error})") from None


def parquet_batches(
    path: StrPath, chunks: Iterable[bytes], name: str, field: str, whole: bool, batch_bytes: int
) -> Iterator[ParquetBatch]:
    """Yield the rows of a file, about `batch_bytes` at a time. There is always one batch.

    `chunks` is the file's content, for when `path` cannot be read in place. Columns other than
    that of `field` are read only if `whole` is true, and then some types are hidden from Arrow.
    """
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as error:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow ({error}); "
            "run `pip install pyarrow`, or with numpy 1, `pip install 'pyarrow<26'`"
        ) from None
    with _seekable(path, chunks, name) as stream:
        try:
            footer, hidden = hide_types(stream) if whole else (None, {})
            file = pyarrow.parquet.ParquetFile(
                stream,
                metadata=footer and pyarrow.parquet.read_metadata(footer),
                buffer_size=_READ_BUFFER_BYTES,
                pre_buffer=False,
            )
            notes, count = file.metadata.metadata or {}, file.metadata.num_rows
            source = ParquetSource(notes, hidden, range_index(notes, count), partition_of(path))
            names, first = file.schema_arrow.names, 1
            in_path = [each.name for each in source.partition if each.name not in names]
            column = _column_of(split_field(field)[0], names + in_path, name)
            wanted = names[:1] if column in in_path else [column]
            with progress.bar("rows", count) as advance:
                for rows in _rows(file, None if whole else wanted, batch_bytes):
                    yield ParquetBatch(name, first, rows, column, field, source)
                    first += len(rows)
                    advance(len(rows))
            if first == 1:
                schema = file.schema_arrow
                empty = [pyarrow.nulls(0, each.type) for each in schema]
                no_rows = pyarrow.RecordBatch.from_arrays(empty, schema=schema)
                yield ParquetBatch(name, first, no_rows, column, field, source)
        except UnicodeDecodeError:
            raise InputError(f"{name}: a column's name is not UTF-8; rename it") from None
        except (pyarrow.ArrowException, OSError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{name}: the Parquet data cannot be read ({cause})") from error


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
