"""Decompress gzip, bzip2, xz and zstd data, which is a series of whole streams: its *members*.

Python's own file readers will not do. Those for bzip2 and xz take a damaged later member for
the file's end, and the one for xz stops at padding.
"""

import bz2
import gzip
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from lmstore.errors import InputError, warn

if sys.version_info >= (3, 14):
    from compression import zstd as zstd
else:
    from backports import zstd as zstd

# What follows a member's end is copied, so larger reads would be slow for many small members.
_INPUT_BYTES = 1 << 16
_LONGEST_SIGNATURE = 10


class Codec(NamedTuple):
    """A compressed format, and what its own tool allows after a member."""

    name: str
    suffix: str
    signature: bytes
    """A pattern for a member's first bytes."""
    open: Callable[..., Any]
    decompressor: Callable[[], Any]
    padding: int | None
    """Zero bytes may follow a member in multiples of this."""
    remains: bytes | None = None
    """If other data may end the file, a pattern that shows it to be a damaged member instead."""


class _Inflater:
    """zlib's decompressor, with the interface of the other three."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, most: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, most)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(output) < most
        return output


def _xz_decompressor() -> Any:
    return lzma.LZMADecompressor(lzma.FORMAT_XZ)


def _zstd_decompressor() -> Any:
    """One that takes any window, as `zstd --long=31` needs. Memory is used only as it is filled."""
    window = zstd.DecompressionParameter.window_log_max
    return zstd.ZstdDecompressor(options={window: window.bounds()[1]})


_BZIP2_SIGNATURE = rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"
_BZIP2_REMAINS = rb"BZh|1AY&SY|^BZ?$"
# A zstd file may start with a skippable frame.
_ZSTD_SIGNATURE = rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"
CODECS = [
    Codec("gzip", ".gz", rb"\x1f\x8b", gzip.open, _Inflater, 1),
    Codec("bzip2", ".bz2", _BZIP2_SIGNATURE, bz2.open, bz2.BZ2Decompressor, 1, _BZIP2_REMAINS),
    Codec("xz", ".xz", rb"\xfd7zXZ\x00", lzma.open, _xz_decompressor, 4),
    Codec("zstd", ".zst", _ZSTD_SIGNATURE, zstd.open, _zstd_decompressor, None),
]


def decompressed(
    codec: Codec, read: Callable[[int], bytes], name: str, chunk_bytes: int
) -> Iterator[bytes]:
    """Yield the content of every member, in chunks that are all `chunk_bytes` long but the last.

    `read` gives up to so many bytes of the file `name`.
    """
    # A list of parts would have the system map fresh pages for every chunk.
    chunk, filled = memoryview(bytearray(chunk_bytes)), 0
    try:
        data = read(_INPUT_BYTES)
        while data:
            member = codec.decompressor()
            while not member.eof:
                if member.needs_input and not data and not (data := read(_INPUT_BYTES)):
                    raise _fault(name, codec, "is cut short")
                part, data = member.decompress(data, chunk_bytes - filled), b""
                chunk[filled : filled + len(part)] = part
                filled += len(part)
                if filled == chunk_bytes:
                    yield bytes(chunk)
                    filled = 0
            data = _next_member(codec, member.unused_data, read, name)
    except (OSError, zlib.error, lzma.LZMAError, zstd.ZstdError) as error:
        # bzip2's errors are OSErrors with no number. The rest are the system's.
        if getattr(error, "errno", None):
            raise
        raise _fault(name, codec, f"is damaged ({error})") from error
    if filled:
        yield bytes(chunk[:filled])


def _next_member(codec: Codec, data: bytes, read: Callable[[int], bytes], name: str) -> bytes:
    """Return the next member's first bytes, or none at the end. `data` follows the last member."""
    zeros = 0
    while True:
        start = data.lstrip(b"\0")
        zeros += len(data) - len(start)
        if len(start) >= _LONGEST_SIGNATURE or not (more := read(_INPUT_BYTES)):
            break
        data = start + more
    if zeros and (codec.padding is None or zeros % codec.padding):
        raise _fault(name, codec, "is damaged (stray zero bytes follow a part of it)")
    if not start or re.match(codec.signature, start):
        return start
    size = len(start)
    while codec.remains and not re.search(codec.remains, start):
        if not (more := read(_INPUT_BYTES)):
            warn(f"{name}: what follows the {codec.name} data is not read ({size:,} bytes)")
            return b""
        start, size = start[-_LONGEST_SIGNATURE:] + more, size + len(more)
    raise InputError(
        f"{name}: the {codec.name} data is damaged or cut short, or other data follows it; "
        f"get a whole copy, or to use just the good part, pipe in what `{codec.name} -dc` prints"
    )


def _fault(name: str, codec: Codec, cause: str) -> InputError:
    return InputError(f"{name}: the {codec.name} data {cause}; get a whole copy")
