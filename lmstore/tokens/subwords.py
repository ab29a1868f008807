"""Subword pieces, made by a tokenizer's file through its own library."""

import os
import re
import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache

from lmstore.errors import InputError, file_errors
from lmstore.tokens.kinds import TokenKind
from lmstore.tokens.libraries import Library, canonical_form, load_library
from lmstore.tokens.special import SPECIAL_WORDS, UNK, UNKNOWN_IN_CAPITALS, spell, unspell

_MOST_FILE_BYTES = 1 << 28
# No file of n-grams could hold these inside a word.
_UNSAFE = re.compile(rb"[\0\t-\r ]")


class Subwords(TokenKind):
    """A SentencePiece model or a Hugging Face tokenizer.json. Its library loads on first use."""

    name, unit, is_word = "subword", "piece", False
    needs_whole_lines, follows_text_rules = True, False

    def __init__(self, data: bytes) -> None:
        self.data = data

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Subwords":
        """Load a tokenizer's file, or the one that a model's folder holds."""
        if os.path.isdir(path):
            inside = [os.path.join(path, name) for name in ("tokenizer.json", "tokenizer.model")]
            path = next(filter(os.path.exists, inside), inside[0])
        with file_errors("read", path), open(path, "rb") as file:
            data = file.read(_MOST_FILE_BYTES + 1)
        try:
            if len(data) > _MOST_FILE_BYTES:
                raise InputError(f"it passes the limit of {_MOST_FILE_BYTES >> 20} MiB")
            _loaded(data)
        except InputError as error:
            raise InputError(f"cannot use {os.fspath(path)} as a tokenizer: {error}") from None
        return cls(data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Subwords) and (
            self.data == other.data or canonical_form(self.data) == canonical_form(other.data)
        )

    def __hash__(self) -> int:
        return self.checksum

    @cached_property
    def checksum(self) -> int:
        """The same for a tokenizer's file however it was saved."""
        return zlib.crc32(canonical_form(self.data))

    def __reduce__(self) -> tuple[type["Subwords"], tuple[bytes]]:
        return Subwords, (self.data,)

    @cached_property
    def library(self) -> Library:
        return _loaded(self.data)[0]

    @cached_property
    def spellings(self) -> list[bytes]:
        """The vocabulary's spelling of each of the tokenizer's ids."""
        return _loaded(self.data)[1]

    @cached_property
    def ids(self) -> dict[bytes, int]:
        """The tokenizer's id for each spelling, <unk> included only if it has an unknown piece."""
        ids = {spelling: number for number, spelling in enumerate(self.spellings)}
        ids.pop(SPECIAL_WORDS[UNK], None)
        unknown = self.library.unknown_id
        return ids if unknown is None else ids | {SPECIAL_WORDS[UNK]: unknown}

    def spelled(self, token: bytes) -> bytes:
        return escaped(token)

    def tokens_of(self, words: Sequence[str]) -> Sequence[str]:
        """Some tokenizers mark a word's start only after another word, so one is put before."""
        lead, whole = map(list, self.library.encode([b"a", unspell(" ".join(["a", *words]))]))
        if whole[: len(lead)] != lead:
            lead, [whole] = [], map(list, self.library.encode([unspell(" ".join(words))]))
        return [spell(self.spellings[number]) for number in whole[len(lead) :]]

    def readable(self, joined: str) -> str:
        """The text of a word whose pieces were put side by side. Byte-level ones need decoding."""
        return joined if joined.isascii() else self.library.readable(joined)

    def text_of(self, tokens: Sequence[str]) -> str:
        found = (self.ids.get(escaped(unspell(token))) for token in tokens)
        return self.library.decode([number for number in found if number is not None])


def escaped(piece: bytes) -> bytes:
    """A piece with each NUL or ASCII white space written like <U+0020>."""
    return _UNSAFE.sub(lambda found: b"<U+%04X>" % found[0][0], piece)


@lru_cache(maxsize=4)
def _loaded(data: bytes) -> tuple[Library, list[bytes]]:
    """Each part of a training text comes with its own copy of the file, and they share this."""
    library = load_library(data)
    spellings = [escaped(unspell(piece)) for piece in library.pieces]
    for number, spelling in enumerate(spellings):
        if number == library.unknown_id or spelling in (b"", UNKNOWN_IN_CAPITALS):
            spellings[number] = SPECIAL_WORDS[UNK]
    return library, spellings
