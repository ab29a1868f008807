"""HTK's Standard Lattice Format, as HTK and PocketSphinx write it. See docs/decoding.md."""

import math
import os
import re
from collections.abc import Iterator

from lmstore.decode.lattice import Lattice
from lmstore.decode.utterance import Lines, Utterance, read_number, spoken
from lmstore.errors import InputError
from lmstore.text.special import spell, unspell

# A quote opens a string only if one closes the field: PocketSphinx writes W='em as it is.
_FIELD = re.compile(r"""(\w+)=(?:"((?:\\.|[^"\\])*)"(?!\S)|(\S*))\s*""", re.ASCII)
_SHORT_NAMES = {
    "VERSION": "V",
    "UTTERANCE": "U",
    "NODES": "N",
    "LINKS": "L",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "acoustic": "a",
}
_Fields = dict[str, str]


def read_slf(lines: Lines, name: str) -> Iterator[Utterance]:
    """A file may hold several lattices, one after another."""
    lattice = _Reader(name)
    for number, line in lines:
        if not line.strip(" \t.") or line.lstrip().startswith("#"):
            continue
        fields = _fields(line.strip(), name, number)
        if "I" not in fields and "J" not in fields and (lattice.nodes or lattice.links):
            yield lattice.finish()
            lattice = _Reader(name)
        lattice.add(fields, number)
    yield lattice.finish()


def _fields(line: str, name: str, number: int) -> _Fields:
    fields, place = {}, 0
    while place < len(line):
        if not (match := _FIELD.match(line, place)):
            raise InputError.at(name, number, f"expected NAME=VALUE, not {line[place:][:40]!r}")
        fields[_SHORT_NAMES.get(match[1], match[1])] = _unescape(match[2] or match[3] or "")
        place = match.end()
    return fields


def _unescape(value: str) -> str:
    """HTK writes a byte outside ASCII as a backslash and three octal digits."""
    if "\\" not in value:
        return value
    return spell(
        re.sub(rb"\\([0-3][0-7]{2})|\\(.)", lambda m: m[2] or bytes([int(m[1], 8)]), unspell(value))
    )


class _Reader:
    def __init__(self, name: str) -> None:
        self.name, self.first_line, self.last_line = name, 0, 1
        self.header: dict[str, tuple[str, int]] = {}
        self.nodes: dict[str, str] = {}
        self.links: list[tuple[_Fields, int]] = []

    def add(self, fields: _Fields, line: int) -> None:
        self.first_line, self.last_line = self.first_line or line, line
        if "J" in fields:
            self.links.append((fields, line))
        elif "I" not in fields:
            self.header |= {key: (value, line) for key, value in fields.items()}
        elif fields["I"] in self.nodes:
            raise InputError.at(self.name, line, f"node {fields['I']} is defined twice")
        elif "L" in fields:
            raise InputError.at(self.name, line, "sub-lattices are not supported; expand them")
        else:
            self.nodes[fields["I"]] = fields.get("W", "")

    def finish(self) -> Utterance:
        for key, what, found in (("N", "nodes", self.nodes), ("L", "links", self.links)):
            if key in self.header and self._header_number(key, 0) != len(found):
                cause = f"the header promises {self.header[key][0]} {what}, not {len(found)}"
                raise InputError.at(self.name, self.last_line, cause + "; is the file cut short?")
        if not self.nodes:
            raise InputError.at(self.name, self.last_line, "expected a lattice's nodes (I=...)")
        arcs = [self._arc(fields, line) for fields, line in self.links]
        start = self._terminal("start", {arc[1] for arc in arcs})
        end = self._terminal("end", {arc[0] for arc in arcs})
        try:
            first = (None, start, spoken(self.nodes[start]), 0.0)
            lattice = Lattice.from_arcs([first, *arcs], None, end)
        except InputError as error:
            raise InputError.at(self.name, self.first_line, str(error)) from None
        stem = re.sub(r"(\.(slf|lat|htk))?(\.(gz|bz2|xz|zst))?$", "", os.path.basename(self.name))
        return Utterance(self.header.get("U", (stem, 0))[0], lattice, self.first_line)

    def _header_number(self, key: str, default: float) -> float:
        value, line = self.header.get(key, (default, 0))
        return read_number(value, self.name, line)

    def _arc(self, fields: _Fields, line: int) -> tuple[str, str, str, float]:
        """The lattice's own language score, l=, is what the model replaces."""
        for key in "SE":
            if fields.get(key) not in self.nodes:
                raise InputError.at(self.name, line, f"{key}={fields.get(key, '')} names no node")
        base = self._header_number("base", math.e)
        if base < 0 or base == 1:
            raise InputError.at(self.name, self.header["base"][1], "no logarithm has this base")
        score = 0.0
        for value in (read_number(fields[key], self.name, line) for key in "ar" if key in fields):
            # A base of 0 means that the scores are plain likelihoods.
            score += (
                value * math.log10(base) if base else math.log10(value) if value > 0 else -math.inf
            )
        return fields["S"], fields["E"], spoken(fields.get("W", self.nodes[fields["E"]])), score

    def _terminal(self, key: str, ruled_out: set[str]) -> str:
        if key in self.header:
            node, line = self.header[key]
            if node not in self.nodes:
                raise InputError.at(self.name, line, f"{key}={node} names no node")
            return node
        if len(found := self.nodes.keys() - ruled_out) != 1:
            cause = f"{len(found)} nodes could be the {key}; name one with {key}= in the header"
            raise InputError.at(self.name, self.first_line, cause)
        return found.pop()
