"""Compare decoded words with their references as a reader would: by how they look."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from lmstore.decode.word_errors import word_errors
from lmstore.errors import warn

_APOSTROPHES = "`\u00b4\u02b9\u02bb\u02bc\u02bd\u2018\u2019\u201b\u2032\ua78c\uff07"
_HYPHENS = "\u2010\u2011\u2012\u2013\u2212\ufe63\uff0d"
_QUOTES = "\u201c\u201d\u201e\u201f\uff02"
# The soft hyphen, the zero-width space, direction marks, the word joiner and the byte-order mark.
_INVISIBLE = "\u00ad\u200b\u200e\u200f\u2060\ufeff"
_LOOK_ALIKES = str.maketrans(
    _APOSTROPHES + _HYPHENS + _QUOTES,
    "'" * len(_APOSTROPHES) + "-" * len(_HYPHENS) + '"' * len(_QUOTES),
    _INVISIBLE,
)
# Times as in sclite's STM, and its notation for choices and for words that may be left out.
_NOTATION = re.compile(r"\d+\.\d+|[{}].*|\(\S+\)")

Words = Sequence[str]


def comparable(text: str) -> str:
    """Return the one spelling of all the texts that look like this one."""
    return unicodedata.normalize("NFC", text.translate(_LOOK_ALIKES))


def total_errors(expected: Sequence[Words], found: Sequence[Words]) -> tuple[int, int]:
    """Return the errors in all the utterances, and the number of words in their references."""
    errors = sum(map(word_errors, expected, found))
    if errors:
        warn_of_style(expected, found)
    return errors, sum(map(len, expected))


def warn_of_style(expected: Sequence[Words], found: Sequence[Words]) -> None:
    """Speak up if the references are written in a way that no decoded text is."""
    wanted, decoded = ([word for text in side for word in text] for side in (expected, found))
    if not wanted or not decoded:
        return
    kinds: dict[str, Callable[[str], object]] = {
        "capitals": lambda word: word != word.lower(),
        "small letters": lambda word: word != word.upper() and word != "<unk>",
        "punctuation": _has_punctuation,
        "a time or sclite's notation": _NOTATION.fullmatch,
    }
    examples = {
        kind: example
        for kind, has in kinds.items()
        if (example := next(filter(has, wanted), None)) and not any(map(has, decoded))
    }
    if examples:
        listed = " and ".join(f"{kind} ('{word[:40]}')" for kind, word in examples.items())
        warn(
            f"the references have {listed}, which no decoded text has, and each such word counts "
            "as an error; write the references as the recogniser would"
        )


def _has_punctuation(word: str) -> bool:
    """Apostrophes and hyphens are parts of words, and brackets are those of tags."""
    return not _NOTATION.fullmatch(word) and any(
        unicodedata.category(char) == "Po" and char != "'" for char in word
    )
