"""Decode a file of records whose bytes may be damaged, so that only the damaged records are lost.

A mark takes the place of the damage. The file is then parted into records as usual, and those
that hold a mark are the bad ones.
"""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from lmstore.errors import InputError, warn
from lmstore.messages import Option
from lmstore.text.blocks import MAX_LINE_BYTES, NOT_TEXT, choose_encoding
from lmstore.text.compression import read_head
from lmstore.text.shapes.binary_data import container_fault, first_binary_nul, starts_as_binary

# It is random, so that no text holds it.
_MARK = os.urandom(12).hex().encode()
_UNDECODABLE, _BINARY, _TOO_LONG = (_MARK + letter for letter in (b"u", b"b", b"l"))
_CAUSES = {
    _UNDECODABLE: "not valid in the encoding that it is read in; name the file's encoding with "
    + Option("encoding")
    + " (such as cp1252 or latin-1)",
    _BINARY: NOT_TEXT,
    _TOO_LONG: f"a line is longer than {MAX_LINE_BYTES >> 20} MiB",
}
_ANY_MARK = re.compile(b"|".join(_CAUSES))
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x1f]+")
_LINE_END = re.compile(rb"[\r\n]")
# How much of a file's start is judged for being binary.
_START_BYTES = 1 << 16

codecs.register_error(
    "lmstore-damage", lambda error: (_UNDECODABLE.decode(), getattr(error, "end", 0))
)


def cause_of_damage(text: bytes) -> str | None:
    """Return what is wrong with a record that holds a mark, and None for any other."""
    mark = _ANY_MARK.search(text) if _MARK in text else None
    return _CAUSES[mark[0]] if mark else None


def with_damage_marked(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[bytes]:
    """Yield a file's content as UTF-8 in which `decode_blocks` will find no fault."""
    head = read_head(chunks)
    if fault := container_fault(head, name):
        raise InputError(fault)
    encoding = choose_encoding(head, encoding) or "utf-8"
    decoded = codecs.iterdecode(chain([head], chunks), encoding, "lmstore-damage")
    passed, has_warned = 0, False
    for text in _whole_lines(each.encode("utf-8", "replace") for each in decoded):
        if b"\0" in text or (passed < _START_BYTES and _CONTROLS.search(text)):
            text = b"".join(map(_with_binary_marked, text.splitlines(keepends=True)))
        if b"\0" in text and not has_warned:
            warn(f"{name}: NUL bytes are read as spaces")
            has_warned = True
        passed += len(text)
        yield text.replace(b"\0", b" ")


def _with_binary_marked(line: bytes) -> bytes:
    """NULs before or after a line's text are padding, as a crash leaves it."""
    inside = line.strip(b"\0\r\n")
    if starts_as_binary(inside) or (b"\0" in inside and first_binary_nul(inside) is not None):
        return _BINARY + _CONTROLS.sub(b"", line)
    return line


def _whole_lines(texts: Iterable[bytes]) -> Iterator[bytes]:
    """The same text, cut only at the ends of lines. A line that is too long becomes a mark."""
    waiting: list[bytes] = []
    size = 0
    for text in texts:
        line_end = _LINE_END.search(text)
        start = line_end.start() if line_end else len(text)
        waiting.append(text[:start])
        size += start
        if size >= MAX_LINE_BYTES:
            waiting = [_TOO_LONG]
        if line_end:
            end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
            yield b"".join([*waiting, text[start:end]])
            waiting, size = [text[end:]], len(text) - end
    yield b"".join(waiting)
