"""How a recogniser spells each character, given its labels."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import combinations, product

from lmstore.errors import InputError
from lmstore.tokens.table.characters import FORMS
from lmstore.tokens.table.unicode import decomposable

_BRACKETED = re.compile(r"<.+>|\[.+\]")
_BYTE_LABEL = re.compile(r"<0x[89A-F][0-9A-F]>", re.IGNORECASE)
_BYTE_LEVEL_SPACE = "\u0120"
_EDGE_MARKS = re.compile(r"^##(?=.)|(?<=.)@@$|[\s|\u2581]")
# Letters that Unicode does not take apart, and what stands for them where they are lacking.
_STAND_INS = dict(
    pair.split(":")
    for pair in "æ:ae œ:oe ß:ss ø:o ł:l đ:d ð:d þ:th ħ:h \u0131:i ς:σ ş:ș ș:ş ţ:ț ț:ţ".split()
)
# Accents, the vowel points of Hebrew and Arabic, and Hindi's dot below. The other marks of Indic
# scripts are letters, which no word can do without.
_OPTIONAL = re.compile("[\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u064b-\u065f\u0670\u093c]")
_INVISIBLE = "\u200c\u200d\ufe0e\ufe0f"
_SAME_LETTERS = ("<wide>", "<narrow>", "<initial>", "<medial>", "<final>", "<isolated>")
_LIGATURES = "\u0132\u0133\u017f\ufb00\ufb01\ufb02\ufb03\ufb04\ufb05\ufb06"


def alphabet_of(labels: Sequence[str]) -> set[str] | None:
    """The characters that some labels can write, or None if they have every byte."""
    is_byte_level = any(label.startswith(_BYTE_LEVEL_SPACE) and len(label) > 1 for label in labels)
    if is_byte_level or any(map(_BYTE_LABEL.fullmatch, labels)):
        return None
    written = (_EDGE_MARKS.sub("", label) for label in labels if not _BRACKETED.fullmatch(label))
    alphabet = set("".join(written))
    if not any(map(str.isalpha, alphabet)):
        raise InputError("no label has a letter, so the labels can spell no word")
    return alphabet


class Speller:
    """Finds the nearest spelling of a character in an alphabet."""

    def __init__(self, alphabet: set[str], is_turkic: bool) -> None:
        self.alphabet, self._is_turkic = alphabet, is_turkic
        capitals, small = (sum(map(test, alphabet)) for test in (str.isupper, str.islower))
        # A stray letter of the other case, such as ß among capitals, does not make two cases.
        self.is_upper, self.is_lower = capitals > 4 * small, small > 4 * capitals

    def spellings(self) -> dict[str, str]:
        """Each character that has a spelling, with that."""
        forms = {
            FORMS[label]: label for label in sorted(self.alphabet & FORMS.keys(), reverse=True)
        }
        if "\u2019" in self.alphabet:
            forms["'"] = "\u2019"
        # With no apostrophe, a recogniser writes "dont".
        found = {"'": ""} | {form: label for form, label in forms.items() if len(form) == 1}
        found |= dict.fromkeys(_INVISIBLE, "")
        for character in self._candidates() - FORMS.keys():
            if (spelling := self._spelling(character)) is not None:
                found[character] = spelling
        bases = {unicodedata.name(letter, "?").split()[0] for letter in self.alphabet}
        for mark in filter(_OPTIONAL.match, map(chr, range(0x300, 0x940))):
            if mark < "\u0370" or unicodedata.name(mark, "?").split()[0] in bases:
                found.setdefault(mark, "")
        return found

    def _candidates(self) -> set[str]:
        letters = {*self.alphabet, *_STAND_INS, *_LIGATURES, "I", "\u0130"}
        letters |= {case(letter) for letter in letters for case in (str.lower, str.upper)}
        parts = set("".join(letters))
        for character in decomposable():
            tag = unicodedata.decomposition(character).split()[0]
            is_same_letter = not tag.startswith("<") or tag in _SAME_LETTERS
            if is_same_letter and unicodedata.normalize("NFKD", character)[0] in parts:
                letters.add(character)
        if any("\u1100" <= letter <= "\u11ff" for letter in parts):
            letters.update(map(chr, range(0xAC00, 0xD7A4)))
        # Text is put in lower case before it is spelt in small letters.
        return {c for c in letters if len(c) == 1 and not (self.is_lower and c.lower() != c)}

    def _spelling(self, character: str) -> str | None:
        for text, case in product(self._simplified(character), (0, 1, 2)):
            cased = self._cases(text)[case]
            for form in (unicodedata.normalize("NFC", cased), unicodedata.normalize("NFD", cased)):
                if self.alphabet.issuperset(form):
                    return form
        return None

    def _cases(self, text: str) -> tuple[str, str, str]:
        """As it is, and in each case."""
        if self._is_turkic:
            composed = unicodedata.normalize("NFC", text)
            lower = composed.replace("I", "\u0131").replace("\u0130", "i").lower()
            return text, composed.replace("i", "\u0130").upper(), lower
        return text, text.upper(), text.lower()

    def _simplified(self, character: str) -> Iterator[str]:
        """The character, and then ever plainer ways to write it."""
        yield character
        stand_in = _STAND_INS.get(character.lower())
        if stand_in:
            yield stand_in.title() if character.isupper() else stand_in
        parts = unicodedata.normalize("NFKD", character)
        optional = [mark for mark in parts[1:] if _OPTIONAL.match(mark)]
        for count in range(len(optional) + 1):
            for dropped in combinations(reversed(optional), count):
                yield parts[0] + "".join(part for part in parts[1:] if part not in dropped)
