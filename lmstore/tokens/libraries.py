"""One interface to the libraries that split text into pieces: SentencePiece and tokenizers."""

import json
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, Protocol

from lmstore.errors import InputError, MissingLibraryError
from lmstore.tokens._word_pieces import WordPieces
from lmstore.tokens.forks import is_forked
from lmstore.tokens.marks import Marks, find_marks

_MARK = "\N{LOWER ONE EIGHTH BLOCK}"


class Library(Protocol):
    pieces: list[str]
    """By id; empty where an id is not used."""
    unknown_id: int | None
    marks: Marks
    special_ids: set[int]
    """Those of the pieces that stand for no text."""
    ordinary_ids: list[int]
    """Those of the pieces that were learnt from text."""

    def encode(self, lines: list[bytes]) -> Sequence[Sequence[int]]:
        """The ids of each line's pieces, with no marks added."""

    def unknown_texts(self, line: bytes) -> list[str] | None:
        """The line's pieces, with each unknown one as its own text; None if the library has no
        such form."""

    def decode(self, ids: list[int]) -> str: ...


def _is_json(data: bytes) -> bool:
    return data.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")) or (
        data.lstrip()[:1] == b"{" and data.rstrip()[-1:] in (b"}", b"\0")
    )


def canonical_form(data: bytes) -> bytes:
    """A tokenizer's file, free of the encoding, spacing and order that JSON was saved with."""
    if _is_json(data):
        with suppress(ValueError, RecursionError):
            return json.dumps(json.loads(data), sort_keys=True, separators=(",", ":")).encode()
    return data


def load_library(data: bytes) -> Library:
    """The file is known by its content."""
    if _is_json(data):
        return HuggingFace(data)
    # A SentencePiece model starts with the tag of its first piece.
    if not data.startswith(b"\n"):
        raise InputError("it is neither a SentencePiece model nor a whole tokenizer.json")
    return SentencePiece(data)


def _imported(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise MissingLibraryError(
            f"this tokenizer needs the library {name}; install it, or lmstore's extra `{name}`"
        ) from error


def _present(number: int | None) -> tuple[int, ...]:
    return () if number is None or number < 0 else (number,)


class SentencePiece:
    def __init__(self, data: bytes) -> None:
        module = _imported("sentencepiece")
        try:
            self._processor = processor = module.SentencePieceProcessor(model_proto=data)
            every_id = list(range(processor.get_piece_size()))
            self.pieces: list[str] = processor.id_to_piece(every_id)
        except (RuntimeError, OSError, ValueError) as error:
            raise InputError(f"SentencePiece cannot load it ({str(error).strip()})") from None
        self.unknown_id: int | None = processor.unk_id()
        scores = processor.get_score(every_id)
        # Control pieces, bytes and the user's own symbols all have the score 0.
        self.ordinary_ids = [number for number in every_id if scores[number]]
        self.special_ids = {n for n in every_id if not scores[n] and processor.is_control(n)}
        declared = Marks(_present(processor.bos_id()), _present(processor.eos_id()))
        self.marks = find_marks(self.pieces, self.special_ids, declared, Marks())
        is_bpe = all(score.is_integer() for score in scores)
        self._words = (
            WordPieces(processor.encode) if is_bpe and self._keeps_words_apart(data) else None
        )

    def _keeps_words_apart(self, data: bytes) -> bool:
        """Whether nothing that the tokenizer does can reach across a space."""
        return (
            # Normalisation rules of the user's own go by this name.
            b"user_defined" not in data
            and self._processor.normalize("  a  b ") == f"{_MARK}a{_MARK}b"
            and _MARK in self.pieces
            and not any(_MARK in piece[1:] or " " in piece for piece in self.pieces)
        )

    def encode(self, lines: list[bytes]) -> Sequence[Sequence[int]]:
        if self._words is not None:
            return [self._by_words(self._words, line) for line in lines]
        if len(lines) == 1:
            return [self._processor.encode(lines[0])]
        return self._processor.encode(lines, num_threads=1) if lines else []

    def _by_words(self, words: WordPieces, line: bytes) -> Sequence[int]:
        # The mark itself is dropped at the end of a text, but not at the end of a word.
        if not line.isascii() and _MARK.encode() in line:
            return self._processor.encode(line)
        return words.of_line(line)

    def unknown_texts(self, line: bytes) -> list[str] | None:
        return self._processor.encode(line.decode(errors="replace"), out_type=str)

    def decode(self, ids: list[int]) -> str:
        return self._processor.decode(ids) if ids else ""


def _declared(described: dict[str, Any], ids: dict[str, int]) -> Marks:
    """The marks that a tokenizer.json names, as one from version 1 of the library may."""
    roles: Any = described.get("role_to_token") or {}
    return Marks(*(_present(ids.get(roles.get(role))) for role in ("bos_token", "eos_token")))


class HuggingFace:
    def __init__(self, data: bytes) -> None:
        try:
            described = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not whole JSON ({error})") from None
        if not isinstance(described, dict) or not isinstance(described.get("model"), dict):
            raise InputError('it is JSON with no "model", so is not a Hugging Face tokenizer.json')
        module = _imported("tokenizers")
        # A file may ask for these, which would change or cut the text that is scored.
        described |= {"truncation": None, "padding": None}
        described["model"].pop("dropout", None)
        try:
            tokenizer = module.Tokenizer.from_str(json.dumps(described))
            # From version 1, a Tokenizer only describes the one that does the work.
            is_compiled = hasattr(tokenizer, "compile")
            self._tokenizer = tokenizer = tokenizer.compile() if is_compiled else tokenizer
        except Exception as error:  # It raises nothing narrower.
            is_newer = described.get("version", "1.0") != "1.0" and module.__version__ < "1"
            advice = "; a later version saved it, so upgrade tokenizers" if is_newer else ""
            raise InputError(f"the library tokenizers cannot load it ({error}){advice}") from None
        self._is_compiled = is_compiled
        ids: dict[str, int] = tokenizer.get_vocab()
        if not 0 <= max(ids.values(), default=-1) < 2 * len(ids) + (1 << 16):
            raise InputError("it has no pieces, or ids far past their number")
        self.pieces = [""] * (max(ids.values()) + 1)
        for piece, number in ids.items():
            self.pieces[number] = piece
        is_byte_level = '"ByteLevel"' in json.dumps(described.get("decoder"))
        added = tokenizer.added_tokens if is_compiled else tokenizer.get_added_tokens_decoder()
        self.ordinary_ids = sorted(set(ids.values()) - set(added))
        self.special_ids = {number for number, token in added.items() if token.special}
        self.marks = find_marks(
            self.pieces, self.special_ids, _declared(described, ids), self._framing()
        )
        unknown = described["model"].get("unk_id", ids.get(described["model"].get("unk_token")))
        # Bytes are never unknown, so some files name their end here for want of another piece.
        is_nominal = is_byte_level and unknown in self.marks.ends
        self.unknown_id: int | None = None if is_nominal else unknown

    def _framing(self) -> Marks:
        """The first of the special pieces that the tokenizer puts on each side of a text."""
        with suppress(Exception):  # It raises nothing narrower.
            [bare], framed = self.encode([b"a"]), self._tokenizer.encode("a").ids
            start = framed.index(bare[0])
            return Marks(tuple(framed[:start][:1]), tuple(framed[start + len(bare) :][:1]))
        return Marks()

    def encode(self, lines: list[bytes]) -> Sequence[Sequence[int]]:
        texts = [line.decode(errors="replace") for line in lines]
        try:
            return [each.ids for each in self._encodings(texts)]
        except Exception as error:  # It raises nothing narrower.
            raise InputError(f"the tokenizer cannot split this text ({error})") from None

    def _encodings(self, texts: list[str]) -> Any:
        if len(texts) == 1:
            return [self._tokenizer.encode(texts[0], add_special_tokens=False)]
        if self._is_compiled:
            return self._tokenizer.encode_batch(texts, add_special_tokens=False)
        encode = partial(self._tokenizer.encode_batch_fast, add_special_tokens=False)
        # Before version 1, a batch waits for ever for the threads that a fork left behind, if
        # TOKENIZERS_PARALLELISM is on. A batch of one stays on the thread that calls.
        return (encode([text])[0] for text in texts) if is_forked() else encode(texts)

    def unknown_texts(self, line: bytes) -> list[str] | None:
        return None

    def decode(self, ids: list[int]) -> str:
        return self._tokenizer.decode(ids)
