"""A language's numbers in words, as patterns that the runtime can follow without num2words.

A number is a head and a rest, as 45 and 321 in 45,321. Its pattern is num2words' text for it, with
marks in place of the words for those two. Most heads share their patterns, so the list is short.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache

from lmstore.errors import MissingLibraryError, warn
from lmstore.messages import Option
from lmstore.tokens.table.sections import pack_list

_HEAD, _REST, _CARDINAL_REST = "\1\2\3"
_KINDS = {"c": "cardinal", "o": "ordinal", "y": "year"}
_MOST_DIGITS = {"c": 12, "o": 3, "y": 4}
_YEARS = range(1100, 2100)
# A language whose words for thousands and millions vary stops short of billions.
_ENOUGH_DIGITS, _ENOUGH_ENTRIES = 9, 400
_TRIAL_HEADS = (10, 11, 12, 20, 21, 22, 45, 80, 100, 101, 121, 200, 262, 345, 380, 731, 901)
_TRIAL_REST = "567854567567"
_WITH_DECIMAL_POINT = frozenset("am ar bn en fa he hi ja kn ko ms te th zh".split())

Row = tuple[str, ...]
"""A head's patterns, by the number of digits in the rest."""
Say = Callable[[str, int | str], str | None]


@cache
def numbers_section(language: str) -> bytes:
    """The list of a language's patterns; empty, with a warning, if num2words lacks it."""
    say = _sayer(language)
    if say("c", 2) is None:
        warn(f"num2words has no {language!r}, so numbers are not written out, and become <unk>")
        return b""
    entries = _Patterns(say, "c").entries()
    if say("o", 2):
        entries |= _Patterns(say, "o").entries()
        figures = (say("ordinal_num", number) or "" for number in range(1, 25))
        entries |= {"#" + suffix: "" for text in figures if (suffix := text.lstrip("0123456789"))}
    if say("y", 1984) not in (None, say("c", 1984)):
        entries |= _Patterns(say, "y").entries()
    around = re.escape(str(say("c", 3))), re.escape(str(say("c", 5)))
    if point := re.fullmatch("{} ?(.+?) ?{}".format(*around), say("c", "3.5") or ""):
        entries["." if language[:2] in _WITH_DECIMAL_POINT else ","] = point[1]
    elif language[:2] not in _WITH_DECIMAL_POINT:
        entries[","] = ""
    return pack_list(entries.items())


def _sayer(language: str) -> Say:
    try:
        from num2words import num2words
    except ImportError:
        raise MissingLibraryError(
            "writing numbers out for " + Option("language") + " needs num2words: "
            'pip install "lmstore[numbers]"'
        ) from None

    @cache
    def say(kind: str, number: int | str) -> str | None:
        # Release 0.5.14 never returns from some of Amharic's longer numbers.
        if language[:2] == "am" and len(str(number)) > 3:
            return None
        # Its languages raise all manner of errors for what they cannot write.
        with suppress(Exception):
            text = num2words(number, lang=language.replace("-", "_"), to=_KINDS.get(kind, kind))
            return " ".join(unicodedata.normalize("NFC", text).replace(",", " ").split())
        return None

    return say


class _Patterns:
    """Finds the entries for one kind of number."""

    def __init__(self, say: Say, kind: str) -> None:
        self._say, self._kind = say, kind
        self._entries: dict[str, str] = {}
        self._usual_rows: dict[int, Row] = {}

    def entries(self) -> dict[str, str]:
        scales = [0, 0]
        for length in range(2, _MOST_DIGITS[self._kind] + 1):
            is_wanted = self._kind != "y" or length == 4
            scales.append(self._add_length(length) if is_wanted else 0)
            if length == _ENOUGH_DIGITS and len(self._entries) > _ENOUGH_ENTRIES:
                break
        if self._kind != "y":
            self._add_exceptions(range(10), 0, {})
        return self._entries | {self._kind: "".join(map(_letter, scales))}

    def _add_length(self, length: int) -> int:
        """Add the numbers of so many digits. Returns the number of digits in their rest."""
        trials = {scale: self._trial(length, scale) for scale in range(max(length - 3, 1), length)}
        fitting = [scale for scale, rows in trials.items() if None not in rows.values()]
        # If every scale's rows vary alike, groups of three are the likeliest to be the language's.
        scale = min(fitting, key=lambda each: (_variety(trials[each]), each % 3, -each), default=0)
        if length < 4:
            scale = length - 1
        elif not scale:
            return 0
        rows = trials[scale]
        if len(set(rows.values())) > 1 or length - scale == 1 or self._kind == "y":
            rows = {head: self._row(head, scale) for head in self._heads(length, scale)}
        tally = Counter(filter(None, rows.values()))
        if tally and scale not in self._usual_rows:
            self._usual_rows[scale] = max(tally, key=tally.__getitem__)
            self._add_row("", scale, self._usual_rows[scale])
        usual = self._usual_rows.get(scale)
        if set(tally) != {usual} and len(rows) < len(self._heads(length, scale)):
            rows = {head: self._row(head, scale) for head in self._heads(length, scale)}
        for head, row in rows.items():
            # An empty pattern says that there is none. A short number is then listed whole.
            if row != usual and (row or length > 3):
                self._add_row(str(head), scale, row or ("", ""))
        if length < 4 or self._kind == "y":
            numbers = _YEARS if self._kind == "y" else range(10 ** (length - 1), 10**length)
            self._add_exceptions(numbers, scale, rows)
        return scale

    def _heads(self, length: int, scale: int) -> range:
        if self._kind == "y":
            return range(_YEARS[0] // 10**scale, _YEARS[-1] // 10**scale + 1)
        return range(10 ** (length - scale - 1), 10 ** (length - scale))

    def _trial(self, length: int, scale: int) -> dict[int, Row | None]:
        heads = self._heads(length, scale)
        chosen = heads if len(heads) <= 10 else filter(heads.__contains__, _TRIAL_HEADS)
        return {head: self._row(head, scale) for head in chosen} or {0: None}

    def _row(self, head: int, scale: int) -> Row | None:
        rests = (int(_TRIAL_REST[:digits] or 0) for digits in range(scale + 1))
        patterns = [self._pattern(head, scale, rest) for rest in rests]
        # A rest of thousands must not merge with the head's words, as French's do after cent.
        if scale > 3 and self._pattern(head, scale, 1567) != patterns[4]:
            return None
        return None if None in patterns else tuple(map(str, patterns))

    def _pattern(self, head: int, scale: int, rest: int) -> str | None:
        text = self._say(self._kind, head * 10**scale + rest)
        if text and rest:
            endings = [(mark, self._words(mark, head, rest)) for mark in (_CARDINAL_REST, _REST)]
            fitting = (text.removesuffix(end) + mark for mark, end in endings if text.endswith(end))
            text = next(fitting, None)
        start = self._words(_HEAD, head, rest)
        # A ten's word only happens to start with its digit's, as in sixty.
        if text and scale > 1 and text.startswith(start):
            return _HEAD + text.removeprefix(start)
        return text

    def _words(self, mark: str, head: int, rest: int) -> str:
        kind = self._kind if mark == _REST and self._kind != "y" else "c"
        return self._say(kind, head if mark == _HEAD else rest) or "\0"

    def _add_row(self, head: str, scale: int, row: Row) -> None:
        for digits, pattern in enumerate(row):
            if digits < 2 or pattern != row[digits - 1]:
                self._entries[self._kind + head + _letter(scale) + _letter(digits)] = pattern

    def _add_exceptions(
        self, numbers: Iterable[int], scale: int, rows: dict[int, Row | None]
    ) -> None:
        """List each number whole that its pattern gets wrong."""
        for number in numbers:
            head, rest = divmod(number, 10**scale)
            expected = (row := rows.get(head)) and row[len(str(rest or ""))]
            for mark in (_HEAD, _REST, _CARDINAL_REST):
                if expected and mark in expected:
                    expected = expected.replace(mark, self._words(mark, head, rest))
            if (text := self._say(self._kind, number)) and text != expected:
                self._entries[f"{self._kind}{number}"] = text


def _variety(rows: dict[int, Row | None]) -> float:
    return len(set(rows.values())) / len(rows)


def _letter(size: int) -> str:
    return chr(ord("a") + size)
