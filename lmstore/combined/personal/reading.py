"""Turn what a caller gives to `learn` and `add_words` into tokens."""

import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from lmstore.combined.personal.records import Entry
from lmstore.errors import warn
from lmstore.output import StrPath
from lmstore.text._words import Words
from lmstore.text.blocks import Block, in_whole_lines
from lmstore.text.lists.names import is_vcard, names_in_entries, names_in_file
from lmstore.text.lists.words import given_strings, json_words
from lmstore.text.sources import Text, TextSource, in_units
from lmstore.tokens._lexicon import Lexicon
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, spell, unspell

# A long text ends with an entry of about this size, which is enough to fit the shares on.
_LAST_ENTRY_BYTES = 1 << 14


def sentence_entries(
    text: Text | bytes,
    rules: TextRules,
    cases: Lexicon | None,
    field: str | int | None,
    encoding: str | None,
) -> Iterator[Entry]:
    """Tokenise text into entries to learn. A string is the text, and not a file's name.

    `cases` are the words that decide on natural case.
    """
    if isinstance(text, str) and field is None and len(text) < _LAST_ENTRY_BYTES:
        lines = re.sub(rb"\r\n?", b"\n", unspell(text.removeprefix("\ufeff"))).replace(b"\0", b" ")
        blocks: Iterable[Block] = in_units(iter([Block(lines + b"\n", "the text", 1)]), rules)
    else:
        blocks = _blocks(text, rules, field, encoding)
    return _entries(blocks, rules, cases)


def _entries(blocks: Iterable[Block], rules: TextRules, cases: Lexicon | None) -> Iterator[Entry]:
    for block in blocks:
        words = Words()
        words.growing = True
        ids = memoryview(Tokenizer(words, rules, True, cases).encode(block)).cast("I")
        words.check()
        if len(words) > len(SPECIAL_WORDS):
            yield Entry(words, ids)


def _blocks(
    text: Text | bytes, rules: TextRules, field: str | int | None, encoding: str | None
) -> Iterator[Block]:
    source = TextSource(_never_paths(text), encoding, field=field)
    waiting = None
    for blocks in source.inspected_files(rules):
        for block in in_whole_lines(blocks):
            yield from [waiting] if waiting else []
            waiting = block
    if waiting:
        cut = waiting.text.rfind(b"\n", 0, max(len(waiting.text) - _LAST_ENTRY_BYTES, 0)) + 1
        yield waiting._replace(text=waiting.text[:cut])
        lines = waiting.text.count(b"\n", 0, cut)
        yield waiting._replace(text=waiting.text[cut:], line=waiting.line + lines)


def _never_paths(text: Any) -> Any:
    """Wrap each string as a list of words, since a typed message may be the name of a file."""
    if isinstance(text, str | bytes):
        text = [text]
    if not isinstance(text, Iterable) or isinstance(text, Mapping) or hasattr(text, "columns"):
        return text
    spelled = (spell(item) if isinstance(item, bytes) else item for item in text)
    wrapped = ([item] if isinstance(item, str) else item for item in spelled)
    return list(wrapped) if isinstance(text, list | tuple) else wrapped


def given_texts(words: str | Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else given_strings(words, "words")


def given_names(words: str | os.PathLike[str] | Iterable[str]) -> list[str]:
    """The names in what a caller gave to `add_words`. A string is never a file's name."""
    if isinstance(words, os.PathLike):
        return read_names(words)
    if isinstance(words, str) and os.path.splitext(words)[1] and os.path.isfile(words):
        warn(f"'{words}' is added as a word; to add that file's words, pass a pathlib.Path")
    texts = given_texts(words)
    lines = [line for text in texts for line in text.removeprefix("\ufeff").splitlines()]
    is_a_file = isinstance(words, io.IOBase) or len(lines) > len(texts) == 1 or is_vcard(lines)
    return _names_in(lines, "the text") if is_a_file else names_in_entries(lines, "the words")


def read_names(
    path: StrPath, encoding: str | None = None, field: str | int | None = None
) -> list[str]:
    """The names in a file or a folder, which may be plain where `field` is meant for other text."""
    source, names = TextSource.held_out(path, encoding, field), []
    for blocks in map(list, source.files()):
        lines = spell(b"".join(block.text for block in blocks)).split("\n")
        names += _names_in(lines, blocks[0].name) if blocks else []
    if not names:
        warn(f"{source.name} holds no names or words, so none were added")
    return names


def _names_in(lines: list[str], name: str) -> list[str]:
    if (listed := json_words(list(map(unspell, lines)), name)) is not None:
        return names_in_entries(list(map(spell, listed)), name)
    return names_in_file(lines, name)


def name_entries(names: list[str], rules: TextRules) -> Iterator[Entry]:
    """A model of characters or pieces has no place for a word, so it learns each as a sentence."""
    # Names are no prose, so what would be a fault in sentences gets no warning here.
    for blocks in TextSource([[name] for name in names]).files():
        for entry in _entries(in_whole_lines(blocks), rules, Words()):
            yield entry._replace(ids=None) if rules.kind.is_word else entry
