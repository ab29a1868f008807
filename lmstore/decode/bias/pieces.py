"""A recogniser's pieces in the order of their ids, from whatever its tokenizer is."""

import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

from lmstore.errors import InputError
from lmstore.text.lists.json_or_lines import json_in, lines_of
from lmstore.text.lists.labels import read_labels
from lmstore.tokens.special import BYTE_LEVEL_SPACE, unspell
from lmstore.tokens.subwords import TOKENIZER_FILES, Subwords, file_in

# The runtime takes any name in brackets for a piece that writes nothing.
_SILENT = b"<silent>"
_FILE_NAMES = *TOKENIZER_FILES, "tokens.txt", "vocab.json"
_MOST_PIECES = 1 << 24


def pieces_of(tokenizer: Any) -> list[bytes]:
    """Each is spelt as the tokenizer has it, since the runtime knows their marks."""
    if isinstance(tokenizer, str | os.PathLike):
        return _from_file(os.fspath(tokenizer))
    # A processor of transformers holds a tokenizer, and OpenAI's own tokenizer holds an encoding.
    tokenizer = getattr(tokenizer, "tokenizer", tokenizer)
    tokenizer = getattr(tokenizer, "encoding", tokenizer)
    if hasattr(tokenizer, "get_vocab"):
        return _from_hugging_face(tokenizer)
    if hasattr(tokenizer, "get_piece_size"):
        return _spelt(map(tokenizer.id_to_piece, range(tokenizer.get_piece_size())))
    if hasattr(tokenizer, "token_byte_values"):
        known = tokenizer.token_byte_values()
        return _in_order({piece: tokenizer.encode_single_token(piece) for piece in known})
    if isinstance(tokenizer, Mapping):
        return _in_order(tokenizer)
    if isinstance(tokenizer, Iterable) and not isinstance(tokenizer, bytes | set | frozenset):
        return _spelt(tokenizer)
    raise InputError(
        f"expected a tokenizer, its file, or a list of its pieces, not {type(tokenizer).__name__}"
    )


def _from_file(path: str) -> list[bytes]:
    if not os.path.exists(path) and not os.path.splitext(path)[1]:
        raise InputError(f"there is no file {path}; for a model on a hub, load its tokenizer first")
    path = file_in(path, _FILE_NAMES)
    if path.endswith(".model") or _is_tokenizer_json(path):
        library = Subwords.read(path).library
        return _with_silent(_spelt(library.pieces), library.special_ids)
    return _spelt(read_labels(path, 0))


def _is_tokenizer_json(path: str) -> bool:
    """A vocab.json has only pieces and their ids."""
    content = json_in(lines_of(path, None), path)
    return isinstance(content, dict) and isinstance(content.get("model"), dict)


def _from_hugging_face(tokenizer: Any) -> list[bytes]:
    ids = tokenizer.get_vocab()
    pieces = _in_order(ids)
    get_added = getattr(tokenizer, "get_added_tokens_decoder", None)
    added = get_added() if get_added else getattr(tokenizer, "added_tokens_decoder", {})
    if BYTE_LEVEL_SPACE in ids:
        # Added tokens are plain text, and one with a real space would hide the others' style.
        for number in added:
            pieces[number] = pieces[number].replace(b" ", BYTE_LEVEL_SPACE.encode())
    return _with_silent(pieces, [n for n, token in added.items() if token.special])


def _in_order(ids: Mapping[Any, Any]) -> list[bytes]:
    """The pieces, from a mapping of each to its id."""
    numbers = ids.values()
    are_whole = all(issubclass(kind, Integral) for kind in set(map(type, numbers)))
    if numbers and not (are_whole and min(numbers) >= 0 and max(numbers) < _MOST_PIECES):
        raise InputError(f"each piece's id must be a whole number below {_MOST_PIECES:,}")
    pieces = [_SILENT.decode()] * (max(numbers, default=-1) + 1)
    for piece, number in ids.items():
        pieces[number] = piece
    return _spelt(pieces)


def _spelt(given: Iterable[Any]) -> list[bytes]:
    pieces = list(given)
    # All at once is far quicker, and serves unless some are bytes or have a NUL.
    with suppress(TypeError):
        if len(spelt := unspell("\0".join(pieces)).split(b"\0")) == len(pieces):
            return spelt
    for piece in pieces:
        if not isinstance(piece, str | bytes):
            raise InputError(f"each piece must be a string or bytes, and {piece!r} is neither")
    as_bytes = (unspell(piece) if isinstance(piece, str) else piece for piece in pieces)
    # A NUL would end the string, and the runtime takes any other control for a space.
    return [piece.replace(b"\0", b"\1") for piece in as_bytes]


def _with_silent(pieces: list[bytes], special_ids: Collection[int]) -> list[bytes]:
    """Those in brackets keep their names, by which the runtime knows a blank."""
    for number in special_ids:
        piece = pieces[number]
        if piece[:1] + piece[-1:] not in (b"<>", b"[]"):
            pieces[number] = _SILENT
    return pieces
