"""Labels in pyctcdecode's normal form, which its saved folders hold and transformers checks."""

import json
import re
from collections.abc import Iterable
from typing import Self

from lmstore.errors import InputError
from lmstore.text.lists.labels import listed_labels

_PIECE_MARK = "▁"
_UNKNOWN, _UNKNOWN_PIECE = "⁇", "▁⁇▁"
_SPECIAL_LABEL = re.compile(r"[<\[].+[>\]]")
_PAD_LABEL = re.compile(r"[<\[]pad[>\]]", re.IGNORECASE)
_UNKNOWN_LABEL = re.compile(r"[<\[]unk[>\]]", re.IGNORECASE)


class Alphabet:
    """A recogniser's labels, in pyctcdecode's normal form.

    In `labels`, the blank is "". Words are parted by " " or, if `is_bpe` says that the labels are
    subword pieces, by "▁". `build_alphabet` puts other labels in this form.
    """

    def __init__(self, labels: list[str], is_bpe: bool) -> None:
        self.labels, self.is_bpe = list(labels), is_bpe

    @classmethod
    def build_alphabet(cls, labels: Iterable[str]) -> Self:
        """Put a recogniser's `labels` in normal form. If none is a blank, one is added last."""
        found = list(listed_labels(list(labels)))
        if len(set(found)) < len(found):
            twice = next(label for label in found if found.count(label) > 1)
            raise InputError(f"the label {twice!r} is listed twice")
        has_continuations = any(label.startswith("##") for label in found)
        is_bpe = has_continuations or any(label.startswith(_PIECE_MARK) for label in found)
        if has_continuations:
            found = list(map(_marked_piece, found))
        found = ["" if _PAD_LABEL.fullmatch(label) else label for label in found]
        for usual, stand_in in () if is_bpe else ((" ", "|"), ("", "_")):
            if usual not in found and stand_in in found:
                found[found.index(stand_in)] = usual
        if "" not in found:
            found.append("")
        unknown = _UNKNOWN_PIECE if is_bpe else _UNKNOWN
        return cls([unknown if _UNKNOWN_LABEL.fullmatch(each) else each for each in found], is_bpe)

    def dumps(self) -> str:
        """Return the alphabet as JSON, as a saved decoder holds it."""
        return json.dumps({"labels": self.labels, "is_bpe": self.is_bpe})

    @classmethod
    def loads(cls, s: str) -> Self:
        """Make an alphabet from the JSON text `s`, which `dumps` wrote."""
        match json.loads(s):
            case {"labels": list(labels), "is_bpe": bool(is_bpe)}:
                return cls(labels, is_bpe)
        raise InputError("an alphabet must be a JSON object with labels and is_bpe")


def _marked_piece(label: str) -> str:
    """A WordPiece label as SentencePiece would write it."""
    if label.startswith("##"):
        return label[2:]
    if _SPECIAL_LABEL.fullmatch(label) or label in ("", _PIECE_MARK, _UNKNOWN_PIECE):
        return label
    return _PIECE_MARK + label
