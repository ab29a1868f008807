"""The sections for a normal form and for lower case, from Python's own Unicode data.

A model of words needs only the part that can lead to one of its words. Any other character makes
its word unknown, whether it is rewritten or not.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import chain
from typing import Any

from lmstore.tokens.table.sections import Section, Sections, pack_map, pack_strings

_SIGMAS = frozenset("\u03a3\u03c3\u03c2")
_CASED, _CASE_IGNORABLE = 1, 2
# The runtime works Hangul's syllables out, and no ideograph outside these has a mapping.
_RANGES = (0, 0x3400), (0xA000, 0xAC00), (0xF900, 0x20000), (0x2F800, 0x2FA20), (0xE0000, 0xE0200)
_WHITE_SPACE = frozenset(" \t\n\v\f\r")


@cache
def mapped_characters() -> str:
    """Every character that may have a decomposition, a combining class or a case."""
    return "".join(map(chr, chain.from_iterable(range(*ends) for ends in _RANGES)))


@cache
def decomposable() -> list[str]:
    """The characters that a normal form may take apart."""
    return list(filter(unicodedata.decomposition, mapped_characters()))


@cache
def _marks() -> list[str]:
    return list(filter(unicodedata.combining, mapped_characters()))


@cache
def lower_cases(is_turkic: bool) -> dict[str, str]:
    """Each capital's lower case."""
    characters = mapped_characters()
    stretches = (characters[at : at + 64] for at in range(0, len(characters), 64))
    cased = "".join(stretch for stretch in stretches if stretch.lower() != stretch)
    lower = {capital: capital.lower() for capital in cased if capital.lower() != capital}
    return lower | ({"I": "\u0131", "\u0130": "i"} if is_turkic else {})


@cache
def lower_case_section(is_turkic: bool) -> bytes:
    """All of them, which take under a kilobyte."""
    return pack_strings(lower_cases(is_turkic))


class Reach:
    """Which characters can end up in a word of an alphabet, or with None, in any word."""

    def __init__(self, alphabet: Iterable[str] | None, form: Any, ignores_case: bool) -> None:
        self.is_whole = alphabet is None
        self._form, self._ignores_case = form and form.replace("C", "D"), ignores_case
        self._marks_by_base: dict[str, list[set[str]]] = defaultdict(list)
        self._free_marks: set[str] = set()
        for base, marks in chain.from_iterable(map(self._clusters, alphabet or ())):
            self._marks_by_base[base].append(marks)
            self._free_marks |= set() if base else marks

    def __call__(self, character: str) -> bool:
        if self.is_whole:
            return True
        clusters = self._clusters(character)
        return any(base in _WHITE_SPACE for base, _ in clusters) or all(
            self._fits(*cluster) for cluster in clusters
        )

    def _fits(self, base: str, marks: set[str]) -> bool:
        known = self._marks_by_base
        carriers = known.get(base, ()) if base else chain.from_iterable(known.values())
        return any(marks <= carried | self._free_marks for carried in carriers)

    def _clusters(self, character: str) -> list[tuple[str, set[str]]]:
        """Its letters, each with the marks on it. Marks on no letter have an empty one."""
        text = self._decomposed(character)
        if self._ignores_case:
            text = self._decomposed(text.lower()).replace("\u03c2", "\u03c3")
        clusters: list[tuple[str, set[str]]] = []
        for part in text:
            if not unicodedata.combining(part):
                clusters.append((part, set()))
            elif clusters:
                clusters[-1][1].add(part)
            else:
                clusters.append(("", {part}))
        return clusters

    def _decomposed(self, text: str) -> str:
        return unicodedata.normalize(self._form, text) if self._form else text


def normal_form_sections(form: Any, reach: Callable[[str], bool]) -> Sections:
    """The data for one of Unicode's forms, for the characters that are within `reach`."""
    pairs = _pairs(form) if form.endswith("C") else {}
    seconds = {pair[1] for pair in pairs.values()}
    decompositions = {}
    for character in filter(reach, decomposable()):
        parts = unicodedata.normalize(form.replace("C", "D"), character)
        # One that starts with a pair's second half may itself join the character before it.
        if parts != character and (character not in pairs or parts[0] in seconds):
            decompositions[character] = parts
    classes = {ord(mark): (unicodedata.combining(mark),) for mark in filter(reach, _marks())}
    return {
        Section.DECOMPOSITIONS: pack_strings(decompositions),
        Section.COMPOSITIONS: pack_strings({c: pair for c, pair in pairs.items() if reach(c)}),
        Section.COMBINING_CLASSES: pack_map(classes),
    }


@cache
def _pairs(form: Any) -> dict[str, str]:
    """Each character that a composed form keeps, with the two that make it."""
    return {
        character: "".join(chr(int(code, 16)) for code in parts.split())
        for character in decomposable()
        if not (parts := unicodedata.decomposition(character)).startswith("<")
        and unicodedata.is_normalized(form, character)
    }


def casing_section(reach: Callable[[str], bool]) -> bytes:
    """What shows whether a sigma ends its word: which characters are cased, or passed over."""
    if not any(map(reach, _SIGMAS)):
        return b""
    return pack_map({ord(c): (kind,) for c, kind in _casing().items() if reach(c)})


@cache
def _casing() -> dict[str, int]:
    # Python shows these two properties only through what they do to a sigma.
    def ends_word(text: str) -> bool:
        return (text + "\u03a3").lower()[-1] == "\u03c2"

    assigned = (c for c in mapped_characters() if unicodedata.category(c) not in ("Cn", "Lo"))
    candidates = chain(assigned, "\xaa\xba")
    return {
        c: _CASED if ends_word(c) else _CASE_IGNORABLE for c in candidates if ends_word("A" + c)
    }
