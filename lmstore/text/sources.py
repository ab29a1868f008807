"""Turn what callers pass as text (paths, sentences or records) into blocks of UTF-8."""

import copy
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Literal

from lmstore.errors import InputError, ModelWarning
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text.blocks import Block, after_last_space, decode_blocks, in_whole_lines, read_blocks
from lmstore.text.compression import CHUNK_BYTES, display_name
from lmstore.text.file_names import JUDGED_ITEMS, are_paths, warn_if_like_paths
from lmstore.text.folders import with_folders_opened
from lmstore.text.prose.paragraphs import in_paragraphs
from lmstore.text.records import mappings
from lmstore.text.records.fields import checked_field
from lmstore.text.records.files import read_batches
from lmstore.text.records.token_lists import ListWatch
from lmstore.text.shapes.inspection import Inspector
from lmstore.tokens.rules import TextRules

Sentence = str | bytes | Sequence[str]
Text = StrPath | Iterable[StrPath] | Iterable[Sentence] | Iterable[Mapping[str, Any]]

_SENTENCES = "the sentences"


class TextSource:
    """The text of a task: files and folders, or a caller's sentences or records."""

    def __init__(
        self,
        text: Text,
        encoding: str | None = None,
        rereadable: bool = False,
        field: str | int | None = None,
        if_plain: Literal["refuse", "warn", "accept"] = "refuse",
    ) -> None:
        """Wrap the `text` that a caller gave to a task.

        If `rereadable`, it is read now and kept in memory, since a pipe can be read only once. With
        `field`, the text is records, and `if_plain` says what to do where it is not. Plain files
        are never refused among others.
        """
        self.encoding, self.field, self._if_plain = encoding, checked_field(field), if_plain
        self.inspector, self._lists = Inspector(), ListWatch()
        self._kept: list[list[Block]] = []
        self._started: Iterator[Iterator[Block]] | None = None
        self.paths: list[StrPath] = []
        self._sentences: Iterable[Any] = ()
        self._are_records = False
        items: Any = [text] if isinstance(text, str | os.PathLike) else text
        if isinstance(items, bytes) or not isinstance(items, Iterable):
            raise InputError(f"text must be a path, paths or sentences, not {type(text).__name__}")
        if isinstance(items, Mapping) or hasattr(items, "columns"):
            raise InputError(
                f"text must be a path, paths or sentences, not a {type(text).__name__}; "
                'pass the column that holds the sentences, such as data["text"], '
                "or its rows with " + Option("field") + ', such as data.to_dict("records")'
            )
        start: Any = items
        if not isinstance(items, list | tuple):
            rest = iter(items)
            start = _first_strings(rest)
            items = [*start, *rest] if self._are_paths(start) else chain(start, rest)
        if isinstance(text, str) or (isinstance(items, list | tuple) and self._are_paths(items)):
            if not all(isinstance(path, str | bytes | os.PathLike) for path in items):
                raise InputError("text must be all paths or all sentences, not some of each")
            self.paths = with_folders_opened(map(os.fsdecode, items), self.field is not None)
        elif self.field and (if_plain == "refuse" or any(map(mappings.is_record, start[:1]))):
            self._sentences, self._are_records = items, True
        else:
            warn_if_like_paths(start)
            self._sentences = items
        if rereadable:
            self._kept = [list(blocks) for blocks in self.files()]

    @classmethod
    def held_out(cls, dev: Text, encoding: str | None, field: str | int | None) -> "TextSource":
        """Read `dev` text. It may be plain, since `field` may be meant for the training text."""
        return cls(dev, encoding, rereadable=True, field=field, if_plain="accept")

    @property
    def name(self) -> str:
        if self._are_records:
            return mappings.NAME
        more = f" and {len(self.paths) - 1} more" if len(self.paths) > 1 else ""
        return display_name(self.paths[0]) + more if self.paths else _SENTENCES

    def files(self) -> Iterator[Iterator[Block]]:
        """The blocks of each file in turn."""
        if self._started:
            started, self._started = self._started, None
            yield from started
        elif self._kept:
            yield from map(iter, self._kept)
        elif self.paths:
            yield from map(self._blocks_of, self.paths)
        elif self.field and self._are_records:
            batches = mappings.mapping_batches(self._sentences, self.field, CHUNK_BYTES)
            yield (batch.block() for batch in batches)
        else:
            yield decode_blocks(_joined(self._sentences), _SENTENCES, "utf-8", after_last_space)

    def inspected_files(
        self, rules: TextRules, is_training: bool = False
    ) -> Iterator[Iterator[Block]]:
        """As `files`, with warnings where `rules` would make poor tokens of the text."""
        for number, blocks in enumerate(self.files()):
            yield in_units(self.inspector.watch(number, blocks, rules, is_training), rules)

    def sample(self, size: int) -> list[list[Block]]:
        """About `size` bytes from the starts of the files, which can all still be read whole."""
        regular = [path for path in self.paths if path != "-" and os.path.isfile(path)]
        if not regular:
            files = self.files()
            blocks = next(files, iter(()))
            taken, start = _take(blocks, size)
            self._started = chain([chain(taken, blocks)], files)
            return [start]
        chosen = regular[
            :: max(min(sum(map(os.path.getsize, regular)) // size, len(regular) // 256), 1)
        ]
        # Any warning is for the reading that counts.
        twin = copy.copy(self)
        twin.inspector, twin._lists = Inspector(), ListWatch()
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            return [_take(twin._blocks_of(path), size // len(chosen))[1] for path in chosen]

    def _are_paths(self, items: Sequence[Any]) -> bool:
        """Where records are expected, a bare name such as "data" is no sentence if it exists."""
        exist = (isinstance(item, str) and os.path.exists(item) for item in items)
        return are_paths(items) or bool(self.field and items and all(exist))

    def _blocks_of(self, path: StrPath) -> Iterator[Block]:
        if self.field is None:
            return read_blocks(path, self.encoding)
        is_strict = self._if_plain == "refuse" and len(self.paths) == 1
        on_plain = None if is_strict else self._on_plain
        batches = read_batches(path, self.field, self.encoding, on_plain, lists=self._lists)
        return (batch.block() for batch in batches)

    def _on_plain(self, name: str) -> None:
        if self._if_plain != "accept":
            self.inspector.warn_once(
                "plain", name, "this holds no records, so is read as plain text"
            )


def in_units(blocks: Iterator[Block], rules: TextRules) -> Iterator[Block]:
    """The same text, in blocks that `rules` can be applied to one by one."""
    if rules.prose:
        return in_paragraphs(blocks, rules.prose.table)
    return in_whole_lines(blocks) if rules.needs_whole_lines else blocks


def _take(blocks: Iterator[Block], size: int) -> tuple[list[Block], list[Block]]:
    """The blocks that hold the first `size` bytes, and those bytes, however they arrived."""
    taken, start = [], []
    for block in blocks:
        taken.append(block)
        start.append(block._replace(text=block.text[:size]))
        if (size := size - len(block.text)) <= 0:
            break
    return taken, start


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
        cause = (
            f'a {type(sentence).__name__} is no sentence; pass its text, such as row["text"], '
            "or name that with " + Option("field")
        )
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
