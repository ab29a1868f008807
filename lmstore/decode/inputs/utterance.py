"""What the readers of decoding input share."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from types import MappingProxyType
from typing import NamedTuple

from lmstore.decode.stack.lattice import Lattice
from lmstore.errors import InputError, warn
from lmstore.output import StrPath
from lmstore.text.blocks import after_last_line, read_blocks
from lmstore.tokens.special import spell

Lines = Iterator[tuple[int, str]]

# White space outside ASCII between two letters. Numbers and French punctuation have it by right.
_ODD_SPACE = re.compile(r"[^\W\d]([^\S\x00-\x7f])[^\W\d]")


class Utterance(NamedTuple):
    """One sentence to decode: its id, its lattice, and the line of its file where it starts."""

    id: str | None
    """None where the input names none."""
    lattice: Lattice
    line: int
    search: Mapping[str, float] = MappingProxyType({})
    """The weight and penalty that the input itself asks for."""


def text_lines(path: StrPath, encoding: str | None) -> Lines:
    """Yield each line of a file with its number."""
    return chain.from_iterable(line_batches(path, encoding))


def line_batches(path: StrPath, encoding: str | None) -> Iterator[Lines]:
    """Yield a file's numbered lines in batches. From a pipe, a batch is what has arrived."""
    for block in read_blocks(path, encoding, after_last_line):
        yield enumerate(spell(block.text).split("\n")[:-1], block.line)


def has_content(line: str) -> bool:
    """Whether it is neither blank nor a comment."""
    return bool(line.strip()) and not line.startswith("#")


def content_lines(lines: Lines) -> Lines:
    return (entry for entry in lines if has_content(entry[1]))


def noting_odd_spaces(lines: Lines, name: str) -> Lines:
    """Pass the lines on, and warn of the first space that looks as if it split words."""
    for entry in lines:
        if not entry[1].isascii() and (odd := _ODD_SPACE.search(entry[1])):
            warn(
                f"{name}, line {entry[0]}: the space U+{ord(odd[1]):04X} does not split words; "
                "replace it with a plain space if it should"
            )
            yield entry
            yield from lines
            return
        yield entry


def id_of_file(name: str, suffixes: str) -> str:
    """The id of an utterance that is named by its file. `suffixes` is such as "slf|lat"."""
    return re.sub(rf"(\.({suffixes}))?(\.(gz|bz2|xz|zst))?$", "", os.path.basename(name))


def read_number(value: object, name: str, line: int) -> float:
    """Return `value` as a float, or raise InputError for this line. Only -inf may be infinite."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not number < math.inf:
        raise InputError.at(name, line, f"expected a number, not {str(value)[:40]!r}")
    return number
