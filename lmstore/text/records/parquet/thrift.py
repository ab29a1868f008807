"""Decode and encode Thrift's compact protocol, in which a Parquet file describes itself.

A struct is a dict from each field's number to its type and value, so unknown fields are kept.
"""

from io import BytesIO
from typing import Any

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)
Struct = dict[int, tuple[int, Any]]

# A field's truth is in its type, and only the item of a list has a byte for it.
_RAW_BYTES = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8}
_LONG_LIST = 15


def read_struct(stream: BytesIO, last: int | None = None) -> Struct:
    """Read a struct, or its fields up to number `last`. Damage raises ValueError or IndexError."""
    fields: Struct = {}
    number = 0
    while number != last and (header := stream.read(1)[0]):
        step, kind = divmod(header, 16)
        number = number + step if step else _read(stream, I16)
        fields[number] = kind, None if kind in (TRUE, FALSE) else _read(stream, kind)
    return fields


def struct_bytes(fields: Struct) -> bytes:
    """Return a struct as it is written."""
    parts, before = [], 0
    for number, (kind, value) in sorted(fields.items()):
        step, before = number - before, number
        is_near = 0 < step < 16
        parts.append(bytes([step << 4 | kind]) if is_near else bytes([kind]) + _bytes(I16, number))
        if kind not in (TRUE, FALSE):
            parts.append(_bytes(kind, value))
    return b"".join([*parts, b"\0"])


def items(fields: Struct, number: int) -> list[Any]:
    """Return the items of the list in a field, to read or to change; none if it is missing."""
    return fields[number][1][1] if number in fields else []


def _read(stream: BytesIO, kind: int) -> Any:
    if kind in (I16, I32, I64):
        zigzag = _read_varint(stream)
        return zigzag >> 1 ^ -(zigzag & 1)
    if kind == BINARY:
        return stream.read(_read_varint(stream))
    if kind == STRUCT:
        return read_struct(stream)
    if kind in (LIST, SET):
        size, item_kind = divmod(stream.read(1)[0], 16)
        size = _read_varint(stream) if size == _LONG_LIST else size
        return item_kind, [_read(stream, item_kind) for _ in range(size)]
    if kind not in _RAW_BYTES or not (raw := stream.read(_RAW_BYTES[kind])):
        raise ValueError(f"no value of Thrift's type {kind} can be read")
    return raw


def _read_varint(stream: BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
    raise ValueError("a Thrift number is too long")


def _bytes(kind: int, value: Any) -> bytes:
    if kind in (I16, I32, I64):
        return _varint(value << 1 ^ value >> 63)
    if kind == BINARY:
        return _varint(len(value)) + value
    if kind == STRUCT:
        return struct_bytes(value)
    if kind in (LIST, SET):
        item_kind, listed = value
        header = bytes([min(len(listed), _LONG_LIST) << 4 | item_kind])
        size = _varint(len(listed)) if len(listed) >= _LONG_LIST else b""
        return b"".join([header, size, *(_bytes(item_kind, item) for item in listed)])
    return value


def _varint(value: int) -> bytes:
    written = bytearray()
    while value >= 0x80:
        written.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*written, value])
