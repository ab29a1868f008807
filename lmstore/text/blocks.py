"""Decode a file in any supported encoding into blocks of UTF-8 with LF line ends."""

import codecs
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import NamedTuple

from lmstore.errors import InputError, OptionError, warn
from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text.compression import CHUNK_BYTES, display_name, read_chunks, read_head
from lmstore.text.shapes.binary_data import container_fault, first_binary_nul, starts_as_binary
from lmstore.tokens._tokenizer import count_line_ends

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
NOT_TEXT = "this is binary data, not text; for UTF-16 with no byte-order mark, pass " + Option(
    "encoding", ("utf-16-le", "utf-16-be")
)
_DOS_END_OF_FILE = b"\x1a"
MAX_LINE_BYTES = 1 << 28
# A subword tokenizer needs a hundred times a line's size in memory.
_MAX_PIECES_LINE_BYTES = 1 << 24

# Undecodable input becomes the byte 0xFF, which the UTF-8 check then reports with its line.
codecs.register_error("lmstore-mark", lambda error: ("\udcff", getattr(error, "end", 0)))


class Block(NamedTuple):
    text: bytes
    name: str
    line: int

    @property
    def holds_documents(self) -> bool:
        """Whether it is whole records, whose texts have nothing to do with each other."""
        return False

    def error(self, offset: int, cause: str) -> InputError:
        return InputError.at(self.name, self.line + self.text.count(b"\n", 0, offset), cause)


def after_last_space(text: bytes) -> int:
    """Where a block may end so that no word is cut."""
    tail = max(len(text) - 2 * MAX_TOKEN_BYTES, 0)
    end = max(text.rfind(space, tail) for space in b" \n\t\v\f") + 1
    if end or not tail:
        return end
    # No word is that long, so these are characters: cut before one that is no accent.
    end = len(text) - 4
    while end > tail and (text[end] & 0xC0 == 0x80 or text[end] in b"\xcc\xcd"):
        end -= 1
    return end


def in_whole_lines(blocks: Iterable[Block]) -> Iterator[Block]:
    """The same text, in blocks that each end where a line does."""
    waiting: list[bytes] = []
    for block in blocks:
        end = after_last_line(block.text)
        if end:
            yield block._replace(text=b"".join([*waiting, block.text[:end]]))
            waiting.clear()
        waiting.append(block.text[end:])
        if not end and sum(map(len, waiting)) > _MAX_PIECES_LINE_BYTES:
            raise block.error(
                0, f"a line to be split passes the limit of {_MAX_PIECES_LINE_BYTES >> 20} MiB"
            )
    if any(waiting):
        yield block._replace(text=b"".join(waiting))


def after_last_line(text: bytes) -> int:
    return text.rfind(b"\n") + 1


def read_blocks(
    path: StrPath,
    encoding: str | None = None,
    cut: Callable[[bytes], int] = after_last_space,
) -> Generator[Block]:
    """The text of a file in blocks that end where `cut` allows. The last ends a line."""
    return decode_blocks(read_chunks(path), display_name(path), encoding, cut)


def peek(path: StrPath, encoding: str | None) -> bytes:
    """The first block of a file that will be read again, and so gets no warning now."""
    name = display_name(path)
    with closing(
        decode_blocks(read_chunks(path), name, encoding, after_last_space, quiet=True)
    ) as blocks:
        return next((block.text for block in blocks), b"")


def read_lines(path: StrPath, encoding: str | None = None) -> Iterator[tuple[int, bytes]]:
    """Each line's number and text."""
    for block in read_blocks(path, encoding, after_last_line):
        yield from enumerate(block.text.split(b"\n")[:-1], block.line)


def decode_blocks(
    chunks: Iterator[bytes],
    name: str,
    encoding: str | None,
    cut: Callable[[bytes], int],
    any_bytes: bool = False,
    quiet: bool = False,
    keep_line_ends: bool = False,
) -> Generator[Block]:
    """Decode a file's bytes, and refuse what is not text. A stray NUL becomes a space.

    `any_bytes` is for a model's file. With no mark and no `encoding` it need not be UTF-8, and a
    NUL in it is an error, since a space would change its n-grams. `keep_line_ends` is for records,
    which may be written out again.
    """
    head = read_head(chunks)
    if fault := container_fault(head, name):
        raise InputError(fault)
    encoding = choose_encoding(head, encoding)
    chunks = chain([head], chunks)
    if encoding not in (None, "utf-8"):
        chunks = _transcode(chunks, str(encoding))
    line, at_line_start = 1, True
    for text in _recut(chunks if keep_line_ends else _plain_line_ends(chunks), cut, name):
        block = Block(_drop_marks(text, at_line_start), name, line)
        _check(block, encoding, any_bytes)
        if b"\0" in block.text:
            if not quiet:
                warn(block.error(block.text.index(0), "NUL bytes are read as spaces").message)
            block, quiet = block._replace(text=block.text.replace(b"\0", b" ")), True
        yield block
        line += count_line_ends(text)
        at_line_start = text.endswith(b"\n")


def known_encoding(given: str) -> str:
    """Python's own name for it."""
    try:
        b" ".decode(given, "ignore")
    except (LookupError, ValueError):
        raise OptionError(Option("encoding") + f" is {given!r}: no such text encoding") from None
    return codecs.lookup(given).name


def choose_encoding(head: bytes, given: str | None) -> str | None:
    """Return the encoding of a file that starts with `head`; None if nothing tells it."""
    given = None if given is None else known_encoding(given)
    for mark, marked in _MARKS.items():
        if head.startswith(mark):
            return marked
    if given in (None, "utf-16"):
        # Without a mark, the spaces and line ends of UTF-16 put zeros on one side only.
        even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
        if max(even, odd) > max(10 * min(even, odd), min(len(head), 4096) // 8):
            return "utf-16-le" if odd > even else "utf-16-be"
    return {"utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(str(given), given)


def _transcode(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    for text in codecs.iterdecode(chunks, encoding, "lmstore-mark"):
        yield text.encode("utf-8", "surrogatepass")


def with_plain_line_ends(text: bytes) -> bytes:
    """Return `text` with each CRLF or CR turned into LF."""
    if b"\r" not in text:
        return text
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _plain_line_ends(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        text = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield with_plain_line_ends(text)


def _recut(chunks: Iterable[bytes], cut: Callable[[bytes], int], name: str) -> Iterator[bytes]:
    rest, line_is_open = b"", False
    for chunk in chunks:
        text = rest + chunk
        end = cut(text)
        rest = text[end:]
        if end:
            yield text[:end]
            line_is_open = text[end - 1 : end] != b"\n"
        if len(rest) > CHUNK_BYTES and starts_as_binary(rest):
            raise InputError.at(name, None, NOT_TEXT)
        if len(rest) > MAX_LINE_BYTES:
            raise InputError.at(name, None, f"a line is longer than {MAX_LINE_BYTES >> 20} MiB")
    rest = rest.removesuffix(_DOS_END_OF_FILE)
    if line_is_open or rest.removeprefix(codecs.BOM_UTF8):
        yield rest + b"\n"


def _drop_marks(text: bytes, at_line_start: bool) -> bytes:
    """Joining marked files leaves byte-order marks at the starts of lines."""
    if b"\xef" not in text:
        return text
    text = text.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return text.removeprefix(codecs.BOM_UTF8) if at_line_start else text


def _check(block: Block, encoding: str | None, any_bytes: bool) -> None:
    text = block.text
    has_nul = b"\0" in text
    if has_nul and (place := text.index(0) if any_bytes else first_binary_nul(text)) is not None:
        raise block.error(place, NOT_TEXT)
    if block.line == 1 and not any_bytes and starts_as_binary(text):
        raise block.error(0, NOT_TEXT)
    if (any_bytes and encoding is None) or text.isascii():
        return
    try:
        text.decode()
    except UnicodeDecodeError as error:
        likely = "utf-16-le, utf-16-be or cp1252" if has_nul else "cp1252 or latin-1"
        raise block.error(
            error.start,
            f"not valid {(encoding or 'utf-8').upper()}; "
            "name the file's encoding with " + Option("encoding") + f" (such as {likely})",
        ) from None
