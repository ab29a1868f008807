"""Read the scores of a list, with the decimal and thousands marks that spreadsheets write."""

import re
from collections.abc import Sequence

from lmstore.decode.inputs.utterance import read_number
from lmstore.errors import warn

_MINUS = "-\N{MINUS SIGN}\N{EN DASH}"
_GAPS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_DIGITS = rf"\d+(?:[.,]\d*)?|[.,]\d+|\d{{1,3}}(?:[.,{_GAPS}]\d{{3}})+(?:[.,]\d+)?"
_NUMBER = re.compile(rf"[{_MINUS}+]?(?:{_DIGITS})(?:e[-+]?\d+)?|[{_MINUS}](?:inf|infinity|∞)", re.I)
# In 1,234 and 1.234 the mark may end the thousands or start the fraction.
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = str.maketrans(dict.fromkeys(_MINUS, "-") | dict.fromkeys(_GAPS, "") | {"∞": "inf"})


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_negative(text: str) -> bool:
    """Whether it is a number with a minus, as most scores are and few words."""
    return is_number(text) and text[0] in _MINUS


def is_fraction(text: str) -> bool:
    return is_number(text) and bool(re.search(r"[.,]\d", text))


def negated(text: str) -> str:
    """A number with its sign changed, or any other text as it is."""
    flipped = text[1:] if is_negative(text) else "-" + text.removeprefix("+")
    return flipped if is_number(text) or is_number(flipped) else text


class ScoreReader:
    """Reads one file's scores, with a decimal point or a decimal comma.

    A score such as 1,234 could have either, so it is read like the file's other scores.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._mark: str | None = None

    def read(self, scores: Sequence[tuple[int, str]]) -> list[float]:
        """The values of one list's scores, each given with its line."""
        plain = [(line, s.translate(_PLAIN) if is_number(s) else s) for line, s in scores]
        self._mark = next(filter(None, (_decimal_mark(s) for _, s in plain)), self._mark)
        return [self._value(score, line) for line, score in plain]

    def _value(self, score: str, line: int) -> float:
        if is_number(score):
            if "," in score and not self._mark:
                self._mark = ","
                warn(
                    f"{self._name}, line {line}: the comma of {score} is taken for a decimal "
                    "comma; if it marks thousands, save the scores without it"
                )
            if (_decimal_mark(score) or self._mark) == ",":
                score = score.replace(".", "").replace(",", ".")
            else:
                score = score.replace(",", "")
        return read_number(score, self._name, line)


def _decimal_mark(score: str) -> str | None:
    """None if this score does not show it."""
    marks = re.findall("[.,]", score)
    if not marks or _EITHER_MARK.fullmatch(score):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]
