"""A lexicon, from a file or a mapping, as the text that the runtime reads."""

import os
from collections.abc import Iterable, Iterator, Mapping

from lmstore.errors import InputError
from lmstore.output import StrPath
from lmstore.text.blocks import read_lines
from lmstore.text.lists.labels import check_text
from lmstore.tokens.special import unspell

Spelling = str | Iterable[str]
Lexicon = StrPath | Mapping[str, Spelling | Iterable[Spelling]]


def lexicon_text(lexicon: Lexicon, encoding: str | None = None) -> bytes:
    """UTF-8 with a word and then its labels on each line. A file's lines keep their numbers."""
    if isinstance(lexicon, str | os.PathLike):
        return _text_of_file(lexicon, encoding)
    if not isinstance(lexicon, Mapping):
        kind = type(lexicon).__name__
        raise InputError(f"a lexicon must be a file, or a mapping from words to labels, not {kind}")
    lines = (line for word, spellings in lexicon.items() for line in _lines_of(word, spellings))
    return unspell("\n".join(lines))


def _text_of_file(path: StrPath, encoding: str | None) -> bytes:
    try:
        return b"\n".join(line for _, line in read_lines(path, encoding))
    except InputError:
        # CMUdict 0.7b, which starts with its own kind of comment, has a word in Latin-1.
        if encoding is None and (text := _text_of_file(path, "latin-1")).startswith(b";;;"):
            return text
        raise


def _lines_of(word: str, spellings: Spelling | Iterable[Spelling]) -> Iterator[str]:
    check_text("word of a lexicon", word)
    if len(word.split()) != 1:
        raise InputError(f"each word of a lexicon must have no spaces, and {word!r} is not one")
    for spelling in _each_spelling(word, spellings):
        labels = spelling.split() if isinstance(spelling, str) else list(spelling)
        for label in labels:
            check_text("label", label)
        yield " ".join([word, *(label.strip() or "|" for label in labels)])


def _each_spelling(word: str, given: Spelling | Iterable[Spelling]) -> list[Spelling]:
    """A list of strings is one spelling, unless some string of it has several labels."""
    if not isinstance(given, Iterable):
        raise InputError(f"the lexicon must give labels for {word!r}, and not {given!r}")
    parts: list[Spelling] = [given] if isinstance(given, str) else list(given)
    labels = [part for part in parts if isinstance(part, str) and len(part.split()) <= 1]
    if any(not isinstance(part, Iterable) for part in parts):
        raise InputError(f"the lexicon must give labels for {word!r}, and not {parts!r}")
    return [labels] if len(labels) == len(parts) else parts
