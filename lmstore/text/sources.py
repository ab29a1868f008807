"""Turn what callers pass as text (a path, paths or sentences) into blocks of UTF-8."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.text.blocks import Block, after_last_space, decode_blocks, read_blocks
from lmstore.text.compression import CHUNK_BYTES, display_name
from lmstore.text.file_names import JUDGED_ITEMS, are_paths, warn_if_like_paths
from lmstore.text.inspection import Inspector
from lmstore.tokens.rules import TextRules

Sentence = str | bytes | Sequence[str]
Text = StrPath | Iterable[StrPath] | Iterable[Sentence]

_SENTENCES = "the sentences"


class TextSource:
    def __init__(self, text: Text, encoding: str | None = None, rereadable: bool = False) -> None:
        """`rereadable` text is read now and kept in memory: dev text, which may be a pipe."""
        self.encoding = encoding
        self.inspector = Inspector()
        self._kept: list[list[Block]] = []
        self.paths: list[StrPath] = []
        self._sentences: Iterable[Any] = ()
        items: Any = [text] if isinstance(text, str | os.PathLike) else text
        if isinstance(items, bytes) or not isinstance(items, Iterable):
            raise InputError(f"text must be a path, paths or sentences, not {type(text).__name__}")
        if isinstance(items, Mapping) or hasattr(items, "columns"):
            raise InputError(
                f"text must be a path, paths or sentences, not a {type(text).__name__}; "
                'pass the column that holds the sentences, such as data["text"]'
            )
        start: Any = items
        if not isinstance(items, list | tuple):
            rest = iter(items)
            start = _first_strings(rest)
            items = [*start, *rest] if are_paths(start) else chain(start, rest)
        if isinstance(text, str) or (isinstance(items, list | tuple) and are_paths(items)):
            if not all(isinstance(path, str | bytes | os.PathLike) for path in items):
                raise InputError("text must be all paths or all sentences, not some of each")
            self.paths = [os.fsdecode(path) for path in items]
        else:
            warn_if_like_paths(start)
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

    def inspected_files(self, rules: TextRules) -> Iterator[Iterator[Block]]:
        """As `files`, with warnings where `rules` would make poor tokens of the text."""
        for number, blocks in enumerate(self.files()):
            yield self.inspector.watch(number, blocks, rules)


def _first_strings(items: Iterator[Any]) -> list[Any]:
    """Enough to tell paths from sentences. It stops at a list, which its maker may reuse."""
    taken = []
    for item in items:
        taken.append(item)
        if not isinstance(item, str | bytes) or len(taken) == JUDGED_ITEMS:
            break
    return taken


def _words_of(sentence: Any, number: int) -> str:
    """A sentence that is not a string. Joining a record would give its keys, or all its fields."""
    if type(sentence) is not list and (
        isinstance(sentence, Mapping) or hasattr(sentence, "_fields")
    ):
        cause = f'a {type(sentence).__name__} is no sentence; pass its text, such as row["text"]'
        raise InputError.at(_SENTENCES, number, cause)
    try:
        return " ".join(sentence)
    except TypeError:
        raise InputError.at(
            _SENTENCES, number, "a sentence must be a string or a list of strings"
        ) from None


def _joined(sentences: Iterable[Any]) -> Iterator[bytes]:
    lines = bytearray()
    for number, sentence in enumerate(sentences, 1):
        if not isinstance(sentence, bytes):
            words = sentence if isinstance(sentence, str) else _words_of(sentence, number)
            sentence = words.encode("utf-8", "surrogatepass")
        lines += sentence.removesuffix(b"\n")
        lines += b"\n"
        if len(lines) >= CHUNK_BYTES:
            yield bytes(lines)
            lines.clear()
    yield bytes(lines)
