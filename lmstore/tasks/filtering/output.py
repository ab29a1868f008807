"""Write filtered records in the format that they were read in."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import BinaryIO

from lmstore.errors import InputError, OptionError
from lmstore.output import StrPath
from lmstore.text.compression import suffix_of, zstd
from lmstore.text.records.batch import Batch, RawBatch
from lmstore.text.records.files import JSON_SUFFIXES, PARQUET_SUFFIXES, TABLE_SUFFIXES
from lmstore.text.records.json_lines import JsonBatch
from lmstore.text.records.parquet.reader import ParquetBatch
from lmstore.text.records.tables import TableBatch

Compress = Callable[[bytes], bytes]

# Each format allows its streams to be joined, so workers can compress their batches apart.
# A batch is small, and higher levels would gain little on it.
_COMPRESSORS: dict[str, Compress] = {
    ".gz": partial(gzip.compress, compresslevel=4, mtime=0),
    ".bz2": bz2.compress,
    ".xz": partial(lzma.compress, preset=2),
    ".zst": zstd.compress,
}
_FORMATS = {
    **dict.fromkeys(JSON_SUFFIXES, JsonBatch.format),
    **dict.fromkeys(TABLE_SUFFIXES, TableBatch.format),
    **dict.fromkeys(PARQUET_SUFFIXES, ParquetBatch.format),
}


def compressor(output: StrPath) -> Compress:
    """Return the function that compresses as the suffix of `output` says, or does nothing."""
    return _COMPRESSORS.get(os.path.splitext(output)[1].lower(), bytes)


def check_name(output: StrPath, first: Batch) -> None:
    """Refuse an `output` whose name promises another format than that of the `first` batch."""
    name = os.fspath(output)
    if _FORMATS.get(suffix_of(name), first.format) != first.format:
        raise OptionError(
            f"{first.name} is {first.format}, and so is the output; {name} is named like "
            f"{_FORMATS[suffix_of(name)]}"
        )
    if isinstance(first, ParquetBatch) and compressor(output) is not bytes:
        raise OptionError(f"{name}: Parquet is compressed inside; end the name in .parquet")


def of_one_format(first: Batch, rest: Iterable[Batch]) -> Iterator[Batch]:
    """Yield `first` and then `rest`, but refuse a batch that could not share a file with it."""
    for batch in chain([first], rest):
        if batch.format != first.format:
            raise InputError(
                f"{batch.name} is {batch.format}, and {first.name} is {first.format}; "
                "filter each format by itself"
            )
        if batch.first == 1 and _columns(batch) != _columns(first):
            raise InputError(
                f"{batch.name} has other columns than {first.name}; filter it by itself"
            )
        yield batch


def write_raw(
    stream: BinaryIO, first: RawBatch, score_field: str, compress: Compress, parts: Iterable[bytes]
) -> None:
    """Write the header of the `first` batch to `stream`, and then the compressed `parts`."""
    if header := first.header(score_field):
        stream.write(compress(header))
    for part in parts:
        stream.write(part)
        stream.flush()


def _columns(batch: Batch) -> object:
    if not isinstance(batch, TableBatch):
        return None
    return batch.table.dialect.separator, batch.table.width, batch.table.names
