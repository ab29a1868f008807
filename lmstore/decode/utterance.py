"""What the readers of decoding input share."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from lmstore.decode.lattice import Lattice
from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.text.decoding import read_lines
from lmstore.text.special import spell

Lines = Iterator[tuple[int, str]]

# Null nodes, sentence marks, silences and noises, as HTK, Sphinx, Kaldi and SRILM write them.
_NO_WORD = re.compile(
    r"!(NULL|SENT_START|SENT_END|ENTER|EXIT)|</?s>|<(sil|eps|noise)>|\*DELETE\*|\[\w+\]|\+\+\w+\+\+",
    re.IGNORECASE,
)


class Utterance(NamedTuple):
    id: str | None
    """None where the input names none."""
    lattice: Lattice
    line: int


def text_lines(path: StrPath, encoding: str | None) -> Lines:
    return ((number, spell(line)) for number, line in read_lines(path, encoding))


def has_content(line: str) -> bool:
    """Whether it is neither blank nor a comment."""
    return bool(line.strip()) and not line.startswith("#")


def spoken(word: str) -> str:
    """The word without its pronunciation's number; empty if it is no word."""
    return "" if _NO_WORD.fullmatch(word) else re.sub(r"(?<=.)\(\d+\)$", "", word)


def read_number(value: object, name: str, line: int) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not number < math.inf:
        raise InputError.at(name, line, f"expected a number, not {str(value)[:40]!r}")
    return number
