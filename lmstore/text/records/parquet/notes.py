"""Read and update what pandas and Spark note about a table in a Parquet file's metadata.

Both believe their notes over the file: Spark does not show a column that its note lacks.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

Notes = dict[bytes, bytes]

_PANDAS, _SPARK = b"pandas", b"org.apache.spark.sql.parquet.row.metadata"
_UNNAMED_INDEX = "__index_level_0__"
# By Arrow's name for the type of a column that may be added.
_SPARK_TYPES = {"double": "double", "int64": "long", "string": "string"}
_PANDAS_TYPES = {"double": "float64", "int64": "int64"}
# A note that cannot be understood is passed on as it is.
_ODD_NOTE = (ValueError, LookupError, TypeError, AttributeError)


class RangeIndex(NamedTuple):
    """An index of evenly spaced numbers, which pandas stores in its note and not as a column."""

    name: str | None
    labels: range

    @property
    def column(self) -> str:
        """The name of the column that would hold the labels."""
        return _UNNAMED_INDEX if self.name is None else str(self.name)

    @property
    def only_counts_rows(self) -> bool:
        """Whether it is the index that any table has by default."""
        return self.name is None and self.labels == range(len(self.labels))


def range_index(notes: Notes, rows: int) -> RangeIndex:
    """Return the index that pandas noted for a file of so many rows, or else the default one."""
    with suppress(*_ODD_NOTE):
        (index,) = json.loads(notes[_PANDAS])["index_columns"]
        labels = range(index["start"], index["stop"], index["step"])
        # Each part of a partitioned table has the note of the whole.
        if len(labels) == rows:
            return RangeIndex(index["name"], labels)
    return RangeIndex(None, range(rows))


def pandas_type(notes: Notes, column: str) -> str | None:
    """Return pandas' name for the type that `column` had, such as "unicode" or "int64"."""
    with suppress(*_ODD_NOTE):
        entries = json.loads(notes[_PANDAS])["columns"]
        return {entry["field_name"]: str(entry["pandas_type"]) for entry in entries}[column]
    return None


def note_column(notes: Notes, column: str, arrow_type: str, *, is_new_to_pandas: bool) -> None:
    """Note a column that was added or replaced. pandas still lists a partition's column."""
    with _editing(notes, _SPARK) as note:
        entry = {"name": column, "type": _SPARK_TYPES[arrow_type], "nullable": True, "metadata": {}}
        note["fields"] = _with_entry(note["fields"], "name", entry)
    if is_new_to_pandas:
        with _editing(notes, _PANDAS) as note:
            entry = _pandas_entry(column, column, arrow_type)
            note["columns"] = _with_entry(note["columns"], "field_name", entry)


def note_index(notes: Notes, index: RangeIndex) -> None:
    """Note that the labels of `index` are in a column."""
    with _editing(notes, _PANDAS) as note:
        entry = _pandas_entry(index.name, index.column, "int64")
        note["columns"] = _with_entry(note["columns"], "field_name", entry)
        note["index_columns"] = [index.column]


@contextmanager
def _editing(notes: Notes, key: bytes) -> Iterator[Any]:
    """Yield a note to change. Nothing is stored if it is missing, or the change fails on it."""
    note = None
    with suppress(*_ODD_NOTE):
        note = json.loads(notes[key])
    with suppress(*_ODD_NOTE):
        yield note
        notes[key] = json.dumps(note).encode()


def _pandas_entry(name: str | None, column: str, arrow_type: str) -> dict[str, Any]:
    kind = _PANDAS_TYPES[arrow_type]
    types = {"pandas_type": kind, "numpy_type": kind, "metadata": None}
    return {"name": name, "field_name": column, **types}


def _with_entry(entries: list[Any], key: str, entry: dict[str, Any]) -> list[Any]:
    return list({each[key]: each for each in [*entries, entry]}.values())
