"""Tell where a word stands in some text as itself, and where it is part of another word.

Words are compared whatever their case and Unicode form, since the file may have been written
under other rules for text than today's, and a password must not survive on that account.
"""

import re
import unicodedata
from itertools import takewhile

# NFKC would make a space and an accent of the acute, and two letters of the trade mark.
_PLAIN_MARKS = str.maketrans(
    dict.fromkeys("\u2019\u02bc\xb4`", "'") | {"\u2010": "-", "\u2011": "-", "\u2122": "\xae"}
)
# The soft hyphen, joiners, marks of direction and variation selectors.
_INVISIBLE = re.compile("[\xad\u061c\u200c-\u200f\u202a-\u202e\u2060-\u2069\ufe00-\ufe0f\ufeff]")
# Case folding would confuse words that differ in small letters, as Maße and Masse do.
_CASES = {
    "i": "(?:[iI]\u0307?|\u0130)",
    "I": "(?:[iI\u0131]\u0307?|\u0130)",
    "\u0131": "[\u0131I]",
    "\xdf": "(?:[\xdf\u1e9e]|SS)",
    "SS": "(?:(?i:ss)|[\xdf\u1e9e])",
}
_CASES |= {"\u0130": _CASES["i"], "i\u0307": _CASES["i"], "\u1e9e": _CASES["\xdf"]}
# One of these between two words makes one word of them: don't, well-known, Node.js, my_name.
_JOINERS = {*"'-._\xb7\u05be\u05f3\u05f4\u0f0b\u30fb", "\u2013", "::"}
# So do these, as in and/or, R&D and an address, unless they stand beside a password.
_WEAK_JOINERS = {*"/\\&@+#*", "://"}
_SHORTEST_PIN, _SHORTEST_PASSWORD = 4, 6


def plain(text: str, form: str = "NFKC") -> str:
    """The text in one Unicode form, with one kind of apostrophe and nothing invisible."""
    if text.isascii():
        return text.replace("`", "'")
    text = _INVISIBLE.sub("", text.translate(_PLAIN_MARKS))
    return unicodedata.normalize(form, text)  # type: ignore[arg-type]


def folded(text: str, form: str = "NFKC") -> str:
    """A spelling that is the same for every case and form of the text."""
    folded = plain(plain(text, form).casefold(), form)
    return folded.replace("\u0131", "i").replace("i\u0307", "i")


def _is_letter(char: str) -> bool:
    """Digits count, and so do combining marks, which are the vowels of Indic scripts and Thai."""
    return unicodedata.category(char)[0] in "LNM"


def _is_uncased(char: str) -> bool:
    return unicodedata.category(char) in ("Lo", "Lm", "Mn", "Mc")


class Word:
    """A word that is to be forgotten."""

    def __init__(self, text: str) -> None:
        self.text, self.folded = plain(text) or text, folded(text) or text
        has_symbol = re.search(r"[\d!@#$%^*=?]", self.text)
        self.is_like_a_password = bool(
            len(self.text) >= _SHORTEST_PASSWORD and has_symbol and any(map(str.isalpha, self.text))
        )
        self._joiners = _JOINERS if self.is_like_a_password else _JOINERS | _WEAK_JOINERS
        letters = re.findall("SS|i\u0307|.", self.text)
        cases = "".join(_CASES.get(each) or f"(?i:{re.escape(each)})" for each in letters)
        self._pattern = f"(?=({cases}))"

    def stands_in(self, token: str) -> bool:
        """Whether the token is this word, or has it set off from the rest, as in "pin:1234,"."""
        token = plain(token) or token
        # Forgetting a full stop must not take every word that has one.
        if not any(map(_is_letter, self.text)):
            return token == self.text
        return any(
            self.stands_between(token[: found.start(1)], token[found.end(1) :])
            for found in re.finditer(self._pattern, token)
        )

    def stands_between(self, before: str, after: str) -> bool:
        """Whether it is still this word with such text on either side."""
        backwards = before[::-1]
        left, right = _gap(backwards), _gap(after)
        earlier, later = backwards[len(left) :][:1], after[len(right) :][:1]
        # A label is no word of its own: the "re" of "re:lunch", the "pw" of "pw=hunter2".
        is_label = right in (":", "=") and later.strip() and not self.is_like_a_password
        return not (
            is_label
            or self._has_sign(left[::-1], right)
            or self._joins(self.text[0], left[::-1], earlier)
            or self._joins(self.text[-1], right, later)
        )

    def _joins(self, edge: str, gap: str, letter: str) -> bool:
        """Whether a `letter` beyond the `gap` is of one word with our letter at that `edge`."""
        if not letter.strip():
            return False
        if gap:
            return gap in self._joiners or (gap in (",", ":") and (edge + letter).isdigit())
        # Scripts with no spaces run into a Latin word, but T恤 and 卡拉OK are words.
        is_long = len(self.text) >= _SHORTEST_PIN
        is_accent = "\u0300" <= letter <= "\u036f"
        return is_accent or not (is_long and _is_uncased(letter) and not _is_uncased(edge))

    def _has_sign(self, left: str, right: str) -> bool:
        """Whether a sign makes another word of it: C++, F#, .NET, -5, $5, 5%."""
        if left[-1:] == right[:1] or self.is_like_a_password:
            return False
        if right[:1] in ("+", "#", "\u266f", "\u266d") and not self.text[-1].isdigit():
            return True
        if len(self.text) >= _SHORTEST_PIN:
            return False
        is_measure = re.search("[-+\u2212$\xa3\xa5\u20ac]$", left) or re.match("[%\xb0+]", right)
        return left == "." or bool(is_measure and self.text.isdigit())


def _gap(text: str) -> str:
    """The punctuation that the text starts with."""
    return "".join(takewhile(lambda char: not (_is_letter(char) or char.isspace()), text))
