"""Columns that Spark, Hive and pandas keep in folders' names, as in lang=en/year=2024/part-0."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from lmstore.output import StrPath

_NULL = "__HIVE_DEFAULT_PARTITION__"
# Only what a 64-bit number would spell in the same way: 007 is a code.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")


class PartitionColumn(NamedTuple):
    """A column whose value is the same for a whole file. A null's `text` is None."""

    name: str
    text: str | None
    holds_integers: bool
    """Whether it does so in every file of the corpus."""

    @property
    def value(self) -> str | int | None:
        """The text, as a number if the column holds those."""
        return int(self.text) if self.text and self.holds_integers else self.text


Partition = tuple[PartitionColumn, ...]


@dataclass(frozen=True)
class _PartitionedFile:
    path: str
    partition: Partition

    def __fspath__(self) -> str:
        return self.path


def with_partitions(files: list[StrPath], given: Sequence[StrPath]) -> list[StrPath]:
    """Return the `files` that were found under the `given` paths, ready for `partition_of`.

    Only the folders under the one that holds all the given paths count.
    """
    folders = [os.path.dirname(os.path.abspath(file)) for file in files]
    if not any("=" in folder for folder in folders):
        return files
    root = os.path.commonpath([*folders, *map(os.path.abspath, given)])
    found = [_values_in(folder.removeprefix(root)) for folder in folders]
    holds_integers: dict[str, bool] = {}
    for values in found:
        for name, text in values.items():
            is_integer = text is None or bool(_INTEGER.fullmatch(text))
            holds_integers[name] = holds_integers.get(name, True) and is_integer
    return [
        _PartitionedFile(
            os.fspath(file),
            tuple(PartitionColumn(n, values.get(n), whole) for n, whole in holds_integers.items()),
        )
        for file, values in zip(files, found, strict=True)
    ]


def partition_of(path: StrPath) -> Partition:
    """Return the columns that a file has from its folders."""
    return path.partition if isinstance(path, _PartitionedFile) else ()


def texts_of(partition: Partition) -> dict[str, str | None]:
    """Return the partition as a record, for a field that names one of its columns."""
    return {column.name: column.text for column in partition}


def _values_in(folders: str) -> dict[str, str | None]:
    pairs = (folder.partition("=") for folder in folders.split(os.sep))
    return {
        _unescaped(name): None if value == _NULL else _unescaped(value)
        for name, equals, value in pairs
        if name and equals
    }


def _unescaped(escaped: str) -> str:
    """Text cannot hold a byte that is not UTF-8, so such a byte is spelled as in a URL."""
    text = unquote_to_bytes(os.fsencode(escaped)).decode("utf-8", "surrogateescape")
    return _UNDECODED_BYTE.sub(lambda byte: f"%{ord(byte[0]) & 0xFF:02X}", text)
