"""What callers pass as text (a path, paths or sentences) to blocks of UTF-8."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.text.compression import CHUNK_BYTES, display_name
from lmstore.text.decoding import Block, after_last_space, decode_blocks, read_blocks

Sentence = str | bytes | Sequence[str]
Text = StrPath | Iterable[StrPath] | Iterable[Sentence]

_LIKE_A_FILE = re.compile(r"\S+\.(txt|text|gz|bz2|xz|zst)", re.IGNORECASE)
_SENTENCES = "the sentences"


class TextSource:
    def __init__(self, text: Text, encoding: str | None = None, rereadable: bool = False) -> None:
        """`rereadable` text is read now and kept in memory: dev text, which may be a pipe."""
        self.encoding = encoding
        self._kept: list[list[Block]] = []
        self.paths: list[StrPath] = []
        self._sentences: Iterable[Any] = ()
        items: Any = [text] if isinstance(text, str | os.PathLike) else text
        if isinstance(items, bytes) or not isinstance(items, Iterable):
            raise InputError(f"text must be a path, paths or sentences, not {type(text).__name__}")
        if not isinstance(items, list | tuple):
            rest = iter(items)
            first = [item for _, item in zip(range(1), rest, strict=False)]
            items = [*first, *rest] if _are_paths(first) else chain(first, rest)
        if isinstance(text, str) or (isinstance(items, list | tuple) and _are_paths(items)):
            self.paths = list(items)
        else:
            self._sentences = items
        if rereadable:
            self._kept = [list(blocks) for blocks in self.files()]

    @property
    def name(self) -> str:
        more = f" and {len(self.paths) - 1} more" if len(self.paths) > 1 else ""
        return display_name(self.paths[0]) + more if self.paths else _SENTENCES

    def files(self) -> Iterator[Iterator[Block]]:
        """The blocks of each file in turn."""
        if self._kept:
            yield from map(iter, self._kept)
        elif self.paths:
            yield from (read_blocks(path, self.encoding) for path in self.paths)
        else:
            yield decode_blocks(_joined(self._sentences), _SENTENCES, "utf-8", after_last_space)


def _are_paths(items: Sequence[Any]) -> bool:
    """Strings are paths if each names a file, or all but names one: a typo must not train."""
    if any(isinstance(item, os.PathLike) for item in items):
        return True
    found = False
    for item in items:
        if not isinstance(item, str):
            return False
        if _LIKE_A_FILE.fullmatch(item) or (os.path.exists(item) and not os.path.isdir(item)):
            found = True
        elif item != "-" and (len(item.split()) != 1 or not re.search(r"\w[./]\w", item)):
            return False
    return found or list(items) == ["-"]


def _joined(sentences: Iterable[Any]) -> Iterator[bytes]:
    lines = bytearray()
    for number, sentence in enumerate(sentences, 1):
        if not isinstance(sentence, bytes):
            try:
                words = sentence if isinstance(sentence, str) else " ".join(sentence)
            except TypeError:
                raise InputError.at(
                    _SENTENCES, number, "a sentence must be a string or a list of strings"
                ) from None
            sentence = words.encode("utf-8", "surrogatepass")
        lines += sentence.removesuffix(b"\n")
        lines += b"\n"
        if len(lines) >= CHUNK_BYTES:
            yield bytes(lines)
            lines.clear()
    yield bytes(lines)
