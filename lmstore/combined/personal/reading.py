"""Turn what a caller gives to `learn` and `add_words` into tokens."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from lmstore.combined.personal.records import Entry
from lmstore.errors import InputError
from lmstore.text._words import Words
from lmstore.text.blocks import Block, in_whole_lines
from lmstore.text.sources import Text, TextSource
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, spell, unspell

# A long text ends with an entry of about this size, which is enough to fit the shares on.
_LAST_ENTRY_BYTES = 1 << 14


def sentence_entries(
    text: Text | bytes, rules: TextRules, field: str | int | None, encoding: str | None
) -> Iterator[Entry]:
    """Tokenise text into entries to learn. A string is the text, and not a file's name."""
    if isinstance(text, str) and field is None and len(text) < _LAST_ENTRY_BYTES:
        lines = re.sub(rb"\r\n?", b"\n", unspell(text.removeprefix("\ufeff"))).replace(b"\0", b" ")
        blocks: Iterable[Block] = [Block(lines + b"\n", "the text", 1)]
    else:
        blocks = _blocks(text, rules, field, encoding)
    for block in blocks:
        words = Words()
        words.growing = True
        ids = memoryview(Tokenizer(words, rules, is_training=True).encode(block)).cast("I")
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


def as_texts(words: str | Iterable[str]) -> list[str]:
    texts = [words] if isinstance(words, str) else list(words)
    if not all(isinstance(text, str) for text in texts):
        raise InputError("words must be strings")
    return texts


def word_entries(words: str | Iterable[str], rules: TextRules) -> Iterator[Entry]:
    """A model of characters or pieces has no place for a word, so it learns each as a sentence."""
    texts = as_texts(words)
    for entry in sentence_entries([[text] for text in texts], rules, None, None):
        yield entry._replace(ids=None) if rules.kind.is_word else entry
