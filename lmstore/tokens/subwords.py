"""Subword pieces, made by a tokenizer's file through its own library."""

import os
import re
import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from lmstore.errors import InputError, MissingLibraryError, file_errors
from lmstore.tokens.kinds import TokenKind
from lmstore.tokens.libraries import Library, canonical_form, load_library
from lmstore.tokens.marks import marker_by_name
from lmstore.tokens.special import BOS, EOS, SPECIAL_WORDS, UNK, UNKNOWN_IN_CAPITALS, spell, unspell

TOKENIZER_FILES = "tokenizer.json", "tokenizer.model"
_MOST_FILE_BYTES = 1 << 28
# No file of n-grams could hold these inside a word.
_UNSAFE = re.compile(rb"[\0\t-\r ]")
# An ordinary piece that is spelled like one of these has its first character escaped.
_OUR_MARKERS = {word: number for number, word in enumerate(SPECIAL_WORDS)}
_OUR_MARKERS[UNKNOWN_IN_CAPITALS] = UNK


class _Loaded(NamedTuple):
    library: Library
    spellings: list[bytes]
    markers: dict[int, int]


def file_in(path: str | os.PathLike[str], names: Sequence[str]) -> str:
    """The first of `names` that a folder holds, or the path itself if that is no folder."""
    inside = [os.path.join(path, name) for name in names] if os.path.isdir(path) else [path]
    return os.fspath(next(filter(os.path.exists, inside), inside[0]))


class Subwords(TokenKind):
    """A SentencePiece model or a Hugging Face tokenizer.json. Its library loads on first use."""

    name, unit, is_word = "subword", "piece", False
    needs_whole_lines, follows_text_rules = True, False

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._kept: _Loaded | None = None

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Subwords":
        """Load a tokenizer's file, or the one that a model's folder holds."""
        path = file_in(path, TOKENIZER_FILES)
        with file_errors("read", path), open(path, "rb") as file:
            data = file.read(_MOST_FILE_BYTES + 1)
        try:
            if len(data) > _MOST_FILE_BYTES:
                raise InputError(f"it passes the limit of {_MOST_FILE_BYTES >> 20} MiB")
            _loaded(data)
        except InputError as error:
            raise InputError(
                f"cannot use {os.fspath(path)} as a tokenizer: " + error.message
            ) from None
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

    @property
    def _parts(self) -> _Loaded:
        # Python 3.11's cached_property would hold a lock while this loads, and a fork keep it held.
        self._kept = self._kept or _loaded(self.data)
        return self._kept

    @property
    def library(self) -> Library:
        return self._parts.library

    @property
    def spellings(self) -> list[bytes]:
        """How a vocabulary that holds it as a word spells each of the tokenizer's ids."""
        return self._parts.spellings

    @property
    def markers(self) -> dict[int, int]:
        """BOS or EOS, for each of the tokenizer's ids that starts or ends a text."""
        return self._parts.markers

    @property
    def marks(self) -> dict[bytes, int]:
        """The same by spelling."""
        return {self.spellings[number]: marker for number, marker in self.markers.items()}

    @property
    def end_id(self) -> int | None:
        """The surest of the ids that end a text."""
        return next(iter(self.library.marks.ends), None)

    @cached_property
    def ids(self) -> dict[bytes, int]:
        """The tokenizer's id for each spelling, and for <unk> and </s> if it has pieces for them.

        Every id is here: one that has no spelling of its own is `unspelled`.
        """
        ids = {
            unspelled(number) if spelling == SPECIAL_WORDS[UNK] else spelling: number
            for number, spelling in enumerate(self.spellings)
        }
        ours = {SPECIAL_WORDS[UNK]: self.library.unknown_id, SPECIAL_WORDS[EOS]: self.end_id}
        return ids | {word: number for word, number in ours.items() if number is not None}

    def marker_of(self, piece: bytes) -> int:
        """The word that a piece stands for in a model that lacks it: BOS, EOS or else UNK."""
        # Queries by piece need no library, and so load it only for what looks like a mark.
        if piece[:1] + piece[-1:] not in (b"<>", b"[]") or piece.startswith(b"<0x"):
            return UNK
        try:
            return self.marks.get(piece, UNK)
        except MissingLibraryError:
            return marker_by_name(spell(piece))

    def spelled(self, token: bytes) -> bytes:
        return escaped(token)

    def tokens_of(self, words: Sequence[str]) -> Sequence[str]:
        """Some tokenizers mark a word's start only after another word, so one is put before."""
        lead, whole = map(list, self.library.encode([b"a", unspell(" ".join(["a", *words]))]))
        if whole[: len(lead)] != lead:
            lead, [whole] = [], map(list, self.library.encode([unspell(" ".join(words))]))
        inside = [number for number in whole[len(lead) :] if number not in self.markers]
        return [spell(self.spellings[number]) for number in inside]

    def pieces_of(self, sentence: bytes) -> list[str]:
        """The pieces of a whole sentence, without the marks that frame it."""
        [numbers] = self.library.encode([sentence])
        inside = (number for number in numbers if self.markers.get(number, UNK) == UNK)
        return [spell(self.spellings[number]) for number in inside]

    def text_of(self, tokens: Sequence[str]) -> str:
        found = (self.ids.get(escaped(unspell(token))) for token in tokens)
        return self.library.decode([number for number in found if number is not None])


def escaped(piece: bytes) -> bytes:
    """A piece with each NUL or ASCII white space written like <U+0020>."""
    return _UNSAFE.sub(lambda found: b"<U+%04X>" % found[0][0], piece)


def unspelled(number: int) -> bytes:
    """A name for an id that has none. With its space, it is no word of any model."""
    return b"id %d" % number


@lru_cache(maxsize=4)
def _loaded(data: bytes) -> _Loaded:
    """Each part of a training text comes with its own copy of the file, and they share this."""
    library = load_library(data)
    markers = dict.fromkeys(library.marks.starts, BOS) | dict.fromkeys(library.marks.ends, EOS)
    spellings = [escaped(unspell(piece)) for piece in library.pieces]
    for number, spelling in enumerate(spellings):
        if number == library.unknown_id or not spelling:
            spellings[number] = SPECIAL_WORDS[UNK]
            markers.pop(number, None)
        elif (marker := _OUR_MARKERS.get(spelling)) is not None:
            is_ours = markers.get(number, UNK if number in library.special_ids else None) == marker
            spellings[number] = SPECIAL_WORDS[marker] if is_ours else b"<U+003C>" + spelling[1:]
    return _Loaded(library, spellings, markers)
