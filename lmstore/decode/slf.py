"""HTK's Standard Lattice Format, from HTK, SRILM or PocketSphinx. See formats/lattices.md."""

import math
from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

from lmstore.decode.fillers import Fillers
from lmstore.decode.lattice import Lattice
from lmstore.decode.slf_fields import Fields, split_fields
from lmstore.decode.utterance import Lines, Utterance, id_of_file, read_number
from lmstore.errors import InputError, warn

# Each score's scale in the header, and its default. The model replaces l= and n=.
_SCALES = {"a": ("acscale", 1), "r": ("prscale", 1), "ds": ("duscale", 0)} | {
    f"x{n}": (f"x{n}scale", 0) for n in range(1, 10)
}
# Nested sub-lattices can double a lattice with every few lines.
_MOST_COPIED_ARCS = 1_000_000
_Arc = tuple[Hashable, Hashable, str, float]


class _Graph(NamedTuple):
    arcs: list[_Arc]
    start: Hashable
    end: Hashable


def read_slf(
    lines: Lines, name: str, fillers: Fillers, acoustic_scale: float | None = None
) -> Iterator[Utterance]:
    """A file may hold several lattices, one after another, each after its sub-lattices."""
    sublattices: dict[str, _Graph] = {}
    is_whole = False
    for listing in _listings(lines, name, fillers):
        graph = _Builder(listing, fillers, sublattices, acoustic_scale).graph()
        is_whole = "S" not in listing.header
        if not is_whole:
            sublattices[listing.header["S"][0]] = graph
            continue
        try:
            lattice = Lattice.from_arcs(*graph)
        except InputError as error:
            raise InputError.at(name, listing.first_line, str(error)) from None
        key = listing.header["U"][0] if "U" in listing.header else id_of_file(name, "slf|lat|htk")
        yield Utterance(key, lattice, listing.first_line, listing.search())
    if not is_whole:
        raise InputError(f"{name}: there is no main lattice; is the file cut short?")


class _Listing:
    """One lattice's lines. Each part keeps the number of its line, for messages."""

    def __init__(self, name: str) -> None:
        self.name, self.first_line, self.last_line = name, 0, 0
        self.header: dict[str, tuple[str, int]] = {}
        self.nodes: dict[str, tuple[Fields, int]] = {}
        self.links: list[tuple[Fields, int]] = []

    def add(self, fields: Fields, line: int) -> None:
        self.first_line, self.last_line = self.first_line or line, line
        if "J" in fields:
            self.links.append((fields, line))
        elif "I" not in fields:
            self.header |= {key: (value, line) for key, value in fields.items()}
        elif fields["I"] in self.nodes:
            raise InputError.at(self.name, line, f"node {fields['I']} is defined twice")
        else:
            self.nodes[fields["I"]] = fields, line

    def complete(self) -> None:
        """Add the nodes that only links name, and check the sizes that the header gives."""
        size = self.number("N", math.inf)
        if not any("W" in fields or "L" in fields for fields, _ in self.nodes.values()):
            for fields, line in self.links if len(self.nodes) < size else []:
                for node in (fields.get("S", ""), fields.get("E", "")):
                    if node.isdecimal() and float(node) < size:
                        self.nodes.setdefault(node, ({}, line))
        for key, what, found in (("L", "links", self.links), ("N", "nodes", self.nodes)):
            if self.number(key, len(found)) != len(found):
                cause = f"the header promises {self.header[key][0]} {what}, not {len(found)}"
                raise InputError.at(self.name, self.last_line, cause + "; is the file cut short?")
        if not self.nodes:
            cause = "expected a lattice's nodes (I=...) and links (J=...)"
            raise InputError.at(self.name, self.last_line, cause)

    def number(self, key: str, default: float) -> float:
        if key not in self.header:
            return default
        value, line = self.header[key]
        return read_number(value, self.name, line)

    def scale(self, key: str, default: float) -> float:
        if (scale := self.number(key, default)) == -math.inf:
            raise InputError.at(self.name, self.header[key][1], f"{key} must be finite")
        return scale

    @cached_property
    def _base(self) -> float:
        if (base := self.number("base", math.e)) < 0 or base == 1:
            raise InputError.at(self.name, self.header["base"][1], "no logarithm has this base")
        return base

    def log10(self, score: float) -> float:
        # A base of 0 means that the scores are plain likelihoods.
        if self._base:
            return score * math.log10(self._base)
        return math.log10(score) if score > 0 else -math.inf

    def search(self) -> dict[str, float]:
        """The weight and penalty that the header asks for."""
        search = {}
        if "lmscale" in self.header:
            if (weight := self.scale("lmscale", 1)) > 0:
                search["weight"] = weight
            else:
                warn(
                    f"{self.name}: lmscale={weight:g} is ignored; --weight sets the model's weight"
                )
        if (penalty := self.scale("wdpenalty", 0)) and self.log10(penalty) > -math.inf:
            search["penalty"] = -self.log10(penalty)
        return search


def _listings(lines: Lines, name: str, fillers: Fillers) -> Iterator[_Listing]:
    """A lattice ends at a line with only a full stop, or where the next header starts."""
    listing = _Listing(name)
    for number, line in lines:
        line = line.strip()
        is_stop = line.startswith(".") and not line.partition("#")[0].strip(" \t.")
        fields = {} if is_stop else split_fields(line, name, number, fillers.model_knows)
        is_header = fields and "I" not in fields and "J" not in fields
        if (is_stop or is_header) and (listing.nodes or listing.links):
            listing.complete()
            yield listing
            listing = _Listing(name)
        if fields:
            listing.add(fields, number)
    if listing.first_line:
        listing.complete()
        yield listing


class _Builder:
    """Turns a listing into arcs that carry all of its words and scores."""

    def __init__(
        self,
        listing: _Listing,
        fillers: Fillers,
        sublattices: dict[str, _Graph],
        acoustic_scale: float | None,
    ) -> None:
        self.listing, self.fillers, self.sublattices = listing, fillers, sublattices
        self.scales = {key: listing.scale(*scale) for key, scale in _SCALES.items()}
        if acoustic_scale is not None:
            self.scales["a"] = acoustic_scale
        self.copied: list[_Arc] = []
        # Where links enter and leave each node; these differ if it stands for a sub-lattice.
        self.doors = {node: self._doors(node) for node in listing.nodes}

    def graph(self) -> _Graph:
        listing = self.listing
        for fields, line in listing.links:
            for key in "SE":
                if fields.get(key) not in listing.nodes:
                    cause = f"{key}={fields.get(key, '')} names no node"
                    raise InputError.at(listing.name, line, cause)
        # A link takes what it lacks from its end node, or in a backward lattice from its start.
        backward = listing.header.get("dir", ("f", 0))[0].startswith("b")
        arcs = [
            (
                self.doors[link[0]["S"]][1],
                self.doors[link[0]["E"]][0],
                *self._word_and_score(listing.nodes[link[0]["S" if backward else "E"]], link),
            )
            for link in listing.links
        ]
        start, end = self._terminal("start", "E"), self._terminal("end", "S")
        entrance, way_out = self.doors[start][0], self.doors[end][1]
        # No link speaks for the node at the other extreme, so it gets an arc of its own.
        if backward:
            last = (way_out, None, *self._word_and_score(listing.nodes[end]))
            return _Graph([*arcs, *self.copied, last], entrance, None)
        first = (None, entrance, *self._word_and_score(listing.nodes[start]))
        return _Graph([first, *arcs, *self.copied], None, way_out)

    def _doors(self, node: str) -> tuple[Hashable, Hashable]:
        fields, line = self.listing.nodes[node]
        if "L" not in fields:
            return node, node
        if not (inner := self.sublattices.get(fields["L"])):
            cause = f"L={fields['L']} names no sub-lattice above it"
            raise InputError.at(self.listing.name, line, cause)
        if len(self.copied) + len(inner.arcs) > _MOST_COPIED_ARCS:
            cause = f"the sub-lattices expand to more than {_MOST_COPIED_ARCS:,} links"
            raise InputError.at(self.listing.name, line, cause)
        self.copied += [(f"{node}/{a}", f"{node}/{b}", w, score) for a, b, w, score in inner.arcs]
        return f"{node}/{inner.start}", f"{node}/{inner.end}"

    def _word_and_score(self, *parts: tuple[Fields, int]) -> tuple[str, float]:
        """Those of a node, or of a node and its link, whose fields then come first."""
        word, scores = "", {}
        for fields, line in parts:
            if fields.get("W", "!NULL") != "!NULL":
                word = fields["W"]
            for key, value in fields.items():
                if scale := self.scales.get(key):
                    number = read_number(value, self.listing.name, line)
                    scores[key] = scale * self.listing.log10(number)
        return self.fillers.in_lattice(word), sum(scores.values(), 0.0)

    def _terminal(self, key: str, side_it_lacks: str) -> str:
        listing = self.listing
        if key in listing.header:
            node, line = listing.header[key]
            if node not in listing.nodes:
                raise InputError.at(listing.name, line, f"{key}={node} names no node")
            return node
        found = listing.nodes.keys() - {fields[side_it_lacks] for fields, _ in listing.links}
        if len(found) != 1:
            cause = f"{len(found)} nodes could be the {key}; name one with {key}= in the header"
            raise InputError.at(listing.name, listing.first_line, cause)
        return found.pop()
