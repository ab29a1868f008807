"""Read a file or stdin, and decompress it if its first bytes show that it is compressed."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from lmstore import progress
from lmstore.errors import FileError, file_errors
from lmstore.output import StrPath
from lmstore.text.members import CODECS, decompressed
from lmstore.text.members import zstd as zstd

CHUNK_BYTES = 1 << 20
_HEAD_BYTES = 16


def display_name(path: StrPath) -> str:
    """Return the name by which messages call a file, or stdin."""
    return "stdin" if os.fspath(path) == "-" else os.fspath(path)


def suffix_of(name: str) -> str:
    """Return a file's suffix in lower case, less that of its compression: .csv for a.CSV.gz."""
    stem, suffix = os.path.splitext(name.lower())
    is_compressed = any(suffix == codec.suffix for codec in CODECS)
    return os.path.splitext(stem)[1] if is_compressed else suffix


class _Rewound:
    """A stream with its first bytes put back, since pipes cannot seek."""

    def __init__(self, head: bytes, rest: Any, advance: Callable[[int], object]) -> None:
        self._head, self._rest, self._advance = head, rest, advance

    def read(self, size: int = CHUNK_BYTES) -> bytes:
        data, self._head = self._head[:size], self._head[size:]
        data = data or self._rest.read1(size)
        self._advance(len(data))
        return data


def read_chunks(path: StrPath) -> Iterator[bytes]:
    """The content of `path`, decompressed. Plain input is passed on as soon as it arrives."""
    name = display_name(path)
    with file_errors("read", name), ExitStack() as stack:
        piped = os.fspath(path) == "-"
        file: Any = _stdin() if piped else stack.enter_context(open(path, "rb"))
        size = None if piped else os.fstat(file.fileno()).st_size or None
        head = read_head(iter(lambda: file.read1(CHUNK_BYTES), b""))
        advance = stack.enter_context(progress.bar(f"reading {os.path.basename(name)}", size, "B"))
        stream = _Rewound(head, file, advance)
        for codec in CODECS:
            if re.match(codec.signature, head):
                yield from decompressed(codec, stream.read, name, CHUNK_BYTES)
                return
        yield from iter(stream.read, b"")


def _stdin() -> Any:
    if sys.stdin is None or sys.stdin.closed:
        raise FileError("stdin is closed; name a file, or pipe the input in")
    return sys.stdin.buffer


def read_head(chunks: Iterator[bytes]) -> bytes:
    """Read enough of the start to tell the format.

    It does not wait for more input once a word is whole.
    """
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= _HEAD_BYTES or (head[-1:].isspace() and b"\0" not in head):
            break
    return head
