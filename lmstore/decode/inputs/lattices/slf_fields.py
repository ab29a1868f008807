"""Split a line of an HTK lattice into its NAME=VALUE fields. See formats/lattices.md."""

import re
from collections.abc import Callable

from lmstore.errors import InputError
from lmstore.tokens.special import spell, unspell

Fields = dict[str, str]

# A quote opens a string only if one closes the field: PocketSphinx writes W='em as it is.
_FIELD = re.compile(
    r"""(?P<name>\w+)=(?:
        "(?P<double>(?:\\.|[^"\\])*)"(?!\S)
        | '(?P<single>(?:\\.|(?!\s\w+=)[^'\\])+)'(?!\S)
        | (?P<bare>(?:\\\\|\\[ ](?!\w+=)|\S)*)
    )\s*""",
    re.ASCII | re.VERBOSE,
)
# HTK writes a byte as three octal digits. SRILM puts a 0 first, and may extend the byte's sign.
_ESCAPE = re.compile(rb"\\(037777777[67][0-7]{2}|0[23][0-7]{2}|[0-3][0-7]{2})|\\(.)")
_SHORT_NAMES = {
    "VERSION": "V",
    "UTTERANCE": "U",
    "SUBLAT": "S",
    "NODES": "N",
    "LINKS": "L",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
}


def split_fields(line: str, name: str, number: int, is_word: Callable[[str], bool]) -> Fields:
    """The fields by their short names. `is_word` tells a word such as 'n' from a quoted one."""
    fields, place = {}, 0
    while place < len(line) and line[place] != "#":
        if not (match := _FIELD.match(line, place)):
            raise InputError.at(name, number, f"expected NAME=VALUE, not {line[place:][:40]!r}")
        value = match["double"] or match["single"] or match["bare"] or ""
        if match["single"] and is_word(f"'{value}'"):
            value = f"'{value}'"
        fields[_SHORT_NAMES.get(match["name"], match["name"])] = _unescape(value)
        place = match.end()
    return fields


def _unescape(value: str) -> str:
    if "\\" not in value:
        return value
    return spell(_ESCAPE.sub(lambda m: m[2] or bytes([int(m[1], 8) & 0xFF]), unspell(value)))
