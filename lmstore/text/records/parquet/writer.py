"""Write scored rows as one Parquet file, with every column and value that they came with."""

import base64
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any, BinaryIO

from lmstore.errors import InputError
from lmstore.text.records.batch import Kept
from lmstore.text.records.parquet import notes as parquet_notes
from lmstore.text.records.parquet.reader import ParquetBatch, ParquetSource
from lmstore.text.records.parquet.types import restore_types
from lmstore.text.records.partitions import PartitionColumn

_ROW_GROUP_BYTES = 32 << 20
# What a batch takes in memory, however little it holds.
_BATCH_BYTES = 4096
_ARROW_SCHEMA = b"ARROW:schema"


def write_parquet(
    stream: BinaryIO,
    scored: Iterable[tuple[ParquetBatch, Kept]],
    score_field: str,
    copies_one_file: bool,
) -> None:
    """Write the kept rows of one or more batches to `stream`, with their scores in `score_field`.

    `copies_one_file` says that every row will keep its number.
    """
    import pyarrow
    import pyarrow.parquet

    rest = iter(scored)
    first = next(rest)
    layout = _Layout(first[0], score_field, copies_one_file)
    sink, held, held_bytes = _Sink(stream), [], 0
    writer = pyarrow.parquet.ParquetWriter(sink, layout.schema, store_schema=not layout.hidden)
    try:
        for batch, kept in chain([first], rest):
            held.append(layout.rows(batch, kept))
            # `nbytes` fails on string views in some versions of pyarrow.
            held_bytes += held[-1].get_total_buffer_size() + _BATCH_BYTES
            if held_bytes >= _ROW_GROUP_BYTES:
                writer.write_table(pyarrow.Table.from_batches(held, layout.schema))
                held, held_bytes = [], 0
        writer.write_table(pyarrow.Table.from_batches(held, layout.schema))
        if layout.hidden:
            writer.add_key_value_metadata(layout.notes_with_true_types())
    finally:
        # After a failure, a writer left open would write to the closed stream when it is freed.
        ending = sink.hold_back()
        writer.close()
    stream.write(restore_types(bytes(ending), layout.hidden) if layout.hidden else ending)


class _Sink:
    """Passes Arrow's output on to a stream, until it is told to hold the rest back."""

    closed = False

    def __init__(self, stream: BinaryIO) -> None:
        self._take: Any = stream.write

    def write(self, data: bytes) -> None:
        self._take(data)

    def hold_back(self) -> bytearray:
        """Return the buffer that gets all later output."""
        held = bytearray()
        self._take = held.extend
        return held


class _Layout:
    """The columns of the output, which the first batch settles."""

    def __init__(self, first: ParquetBatch, score_field: str, copies_one_file: bool) -> None:
        self._first, self._score_field = first, score_field
        source, names = first.source, first.rows.schema.names
        # An index that is only a note would no longer fit the rows, so it becomes a column.
        index, self._index_column = source.index, None
        if not (copies_one_file or index.only_counts_rows or index.column in names):
            self._index_column = index.column
        self._partition_types = {
            column.name: _partition_type(column, source)
            for column in source.partition
            if column.name not in names
        }
        self.hidden = {
            place: kind for place, kind in source.hidden.items() if names[place[0]] != score_field
        }
        self._widened_schema = self._widened(first).schema
        schema = self.rows(first, []).schema
        self.schema = schema.with_metadata(self._notes())

    def rows(self, batch: ParquetBatch, kept: Kept) -> Any:
        """Return the kept rows of `batch`, with all the output's columns."""
        import pyarrow

        rows = self._widened(batch)
        is_alike = rows.schema.equals(self._widened_schema)
        if not is_alike or batch.source.hidden != self._first.source.hidden:
            raise _other_columns(batch)
        if len(kept) < len(rows):
            places = [place for place, _ in kept]
            try:
                rows = rows.take(pyarrow.array(places, pyarrow.int64()))
            except pyarrow.ArrowNotImplementedError:
                # `take` lacks some types, such as string views.
                rows = pyarrow.concat_batches([rows[:0], *(rows.slice(at, 1) for at in places)])
        scores, name = pyarrow.array([score for _, score in kept], "double"), self._score_field
        if name in rows.schema.names:
            return rows.set_column(rows.schema.names.index(name), name, scores)
        return rows.append_column(name, scores)

    def notes_with_true_types(self) -> parquet_notes.Notes:
        """Return the file's metadata, in which Arrow's own note names no stand-in for a type."""
        import pyarrow

        notes, schema = dict(self.schema.metadata or {}), self.schema
        if stored := self._first.source.notes.get(_ARROW_SCHEMA):
            true = pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(stored)))
            if true.names == self._first.rows.schema.names:
                for column, _, _ in self.hidden:
                    schema = schema.set(column, true.field(column))
                notes[_ARROW_SCHEMA] = base64.b64encode(schema.serialize())
        return notes

    def _widened(self, batch: ParquetBatch) -> Any:
        """The rows, with the columns that their file holds only in its notes or in its path."""
        import pyarrow

        rows, source = batch.rows, batch.source
        if self._index_column and self._index_column not in rows.schema.names:
            labels = source.index.labels[batch.first - 1 :][: len(rows)]
            rows = rows.append_column(self._index_column, pyarrow.array(labels, "int64"))
        for name, text, _ in source.partition:
            if name in self._partition_types and name not in rows.schema.names:
                try:
                    value = pyarrow.scalar(text, "string").cast(self._partition_types[name])
                except pyarrow.ArrowInvalid:
                    raise _other_columns(batch) from None
                rows = rows.append_column(name, pyarrow.repeat(value, len(rows)))
        return rows

    def _notes(self) -> parquet_notes.Notes:
        source = self._first.source
        notes = {key: note for key, note in source.notes.items() if key != _ARROW_SCHEMA}
        if self._index_column:
            parquet_notes.note_index(notes, source.index)
        for name, kind in self._partition_types.items():
            parquet_notes.note_column(notes, name, str(kind), is_new_to_pandas=False)
        parquet_notes.note_column(notes, self._score_field, "double", is_new_to_pandas=True)
        return notes


def _partition_type(column: PartitionColumn, source: ParquetSource) -> Any:
    """The type that the column had, as far as pandas' note or its values tell."""
    import pyarrow

    by_pandas_name = {
        **dict.fromkeys(["unicode", "string", "object"], pyarrow.string()),
        **dict.fromkeys(["float32", "float64"], pyarrow.float64()),
        "bool": pyarrow.bool_(),
        "date": pyarrow.date32(),
        "datetime": pyarrow.timestamp("us"),
        "datetimetz": pyarrow.timestamp("us", "UTC"),
    }
    with suppress(KeyError, pyarrow.ArrowInvalid):
        kind = by_pandas_name[parquet_notes.pandas_type(source.notes, column.name) or ""]
        pyarrow.scalar(column.text, "string").cast(kind)
        return kind
    return pyarrow.int64() if column.holds_integers else pyarrow.string()


def _other_columns(batch: ParquetBatch) -> InputError:
    return InputError(
        f"{batch.name} has other columns or types than the first file; filter it by itself"
    )
