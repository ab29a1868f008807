"""Carry through Arrow, unchanged, the Parquet types that it would alter or forget.

Arrow has no type that holds every INT96 timestamp, and drops labels such as ENUM and INTERVAL. So
it is shown a footer in which those columns are bare bytes or numbers, which it copies exactly.
The output's footer then gets the true types back.
"""

import os
from collections.abc import Iterator
from io import BytesIO
from typing import Any, BinaryIO

from lmstore.text.records.parquet.thrift import I32, Struct, items, read_struct, struct_bytes

# A top-level column's number, how many of its leaves come before, and the name if this is a group.
Place = tuple[int, int, bytes | None]
HiddenTypes = dict[Place, Struct]

# These numbers are those of parquet.thrift. First the fields of FileMetaData and its parts.
_SCHEMA, _ROW_GROUPS, _CHUNKS, _CHUNK_METADATA, _STATISTICS = 2, 4, 1, 3, 12
# The fields of SchemaElement. ColumnMetaData has its type first too.
_TYPE, _LENGTH, _NAME, _CHILDREN, _CONVERTED, _LOGICAL = 1, 2, 4, 5, 6, 10
_TYPE_FIELDS = (_TYPE, _LENGTH, _CONVERTED, _LOGICAL)
_INT96, _FIXED_BYTES, _INT96_LENGTH = (I32, 3), (I32, 7), (I32, 12)
# STRING, MAP, LIST, DECIMAL, DATE, TIMESTAMP, INTEGER, UNKNOWN (always null) and FLOAT16.
_LOGICAL_TYPES_THAT_ARROW_KEEPS = {1, 2, 3, 5, 6, 8, 10, 11, 15}
# ENUM, TIME_MILLIS, TIME_MICROS, JSON, BSON and INTERVAL.
_CONVERTED_TYPES_THAT_ARROW_ALTERS = {4, 7, 8, 19, 20, 21}
_MAGIC, _TRAILER_BYTES = b"PAR1", 8


def hide_types(stream: BinaryIO) -> tuple[BinaryIO | None, HiddenTypes]:
    """Return a file of only the footer to show to Arrow, and the types that it hides.

    There is no such file if nothing needs hiding, or if the footer is damaged, which Arrow reports.
    """
    try:
        written = _footer_of(stream)
        schema = items(read_struct(BytesIO(written), last=_SCHEMA), _SCHEMA)
        if not any(map(_is_altered, schema)):
            return None, {}
        footer, hidden = read_struct(BytesIO(written)), HiddenTypes()
        for place, element, chunks in _elements(footer):
            if _is_altered(element):
                hidden[place] = {key: element[key] for key in _TYPE_FIELDS if key in element}
                _set_type(element, chunks, _bare(hidden[place]))
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return None, {}
    return BytesIO(_MAGIC + _with_trailer(footer)), hidden


def restore_types(ending: bytes, hidden: HiddenTypes) -> bytes:
    """Return the `ending` of a file that Arrow wrote, with the `hidden` types in its footer."""
    written = _footer_of(BytesIO(ending))
    footer = read_struct(BytesIO(written))
    for place, element, chunks in _elements(footer):
        if place in hidden:
            _set_type(element, chunks, hidden[place])
    return ending[: -len(written) - _TRAILER_BYTES] + _with_trailer(footer)


def _footer_of(stream: BinaryIO) -> bytes:
    end = stream.seek(0, os.SEEK_END) - _TRAILER_BYTES
    stream.seek(max(end, 0))
    size = int.from_bytes(stream.read(4), "little")
    if stream.read() != _MAGIC or size > end:
        raise ValueError("the file does not end in a footer")
    stream.seek(end - size)
    return stream.read(size)


def _with_trailer(footer: Struct) -> bytes:
    written = struct_bytes(footer)
    return written + len(written).to_bytes(4, "little") + _MAGIC


def _is_altered(element: Struct) -> bool:
    return (
        element.get(_TYPE) == _INT96
        or (_CONVERTED in element and element[_CONVERTED][1] in _CONVERTED_TYPES_THAT_ARROW_ALTERS)
        or (
            _LOGICAL in element and not set(element[_LOGICAL][1]) <= _LOGICAL_TYPES_THAT_ARROW_KEEPS
        )
    )


def _bare(true_type: Struct) -> Struct:
    """The type with no label whose values are stored in just the same way."""
    if true_type.get(_TYPE) == _INT96:
        return {_TYPE: _FIXED_BYTES, _LENGTH: _INT96_LENGTH}
    return {key: true_type[key] for key in (_TYPE, _LENGTH) if key in true_type}


def _set_type(element: Struct, chunks: list[Any], new_type: Struct) -> None:
    for key in _TYPE_FIELDS:
        element.pop(key, None)
    element.update(new_type)
    for chunk in chunks:
        metadata = chunk[_CHUNK_METADATA][1]
        metadata[_TYPE] = new_type[_TYPE]
        # The least and greatest values were found in the order of the other type.
        metadata.pop(_STATISTICS, None)


def _elements(footer: Struct) -> Iterator[tuple[Place, Struct, list[Any]]]:
    """Yield each element of the schema under its root, with its place and its chunks of data.

    Arrow renames and adds the groups inside a list, but keeps the order of the leaves.
    """
    groups = [items(group, _CHUNKS) for group in items(footer, _ROW_GROUPS)]
    column, leaf, first_leaf, awaited = -1, 0, 0, 0
    for element in items(footer, _SCHEMA)[1:]:
        if not awaited:
            column, first_leaf, awaited = column + 1, leaf, 1
        children = element[_CHILDREN][1] if _CHILDREN in element else 0
        awaited += children - 1
        if children:
            yield (column, leaf - first_leaf, element[_NAME][1]), element, []
        else:
            yield (column, leaf - first_leaf, None), element, [chunks[leaf] for chunks in groups]
            leaf += 1
