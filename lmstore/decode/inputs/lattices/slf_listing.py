"""Gather the lines of each HTK lattice in a file: its header, and a row for each node and link."""

import math
from array import array
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.inputs.lattices._slf import read_plain_lines
from lmstore.decode.inputs.lattices.slf_fields import Fields, split_fields
from lmstore.decode.inputs.utterance import Lines, read_number
from lmstore.errors import InputError, warn
from lmstore.messages import Option

# Each score's scale in the header, and its default. The model replaces l= and n=.
_SCALES = {"a": ("acscale", 1), "r": ("prscale", 1), "ds": ("duscale", 0)} | {
    f"x{n}": (f"x{n}scale", 0) for n in range(1, 10)
}
NO_WORD = 0


class Rows(NamedTuple):
    """A table of a lattice's nodes or of its links. A node is its own source, with no target."""

    lines: NDArray[np.int64]
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    words: NDArray[np.int64]
    scores: NDArray[np.float64]
    """A column for each of the listing's `scales`, with NaN where a line has no such score."""


class Listing:
    """One lattice's lines. Each part keeps the number of its line, for messages."""

    def __init__(self, name: str, acoustic_scale: float | None) -> None:
        self.name, self.first_line, self._last_line = name, 0, 0
        self.header: dict[str, tuple[str, int]] = {}
        # Nodes and words are numbered as they are first mentioned.
        self.names: dict[str, int] = {}
        self.words = {"!NULL": NO_WORD}
        self.sublattices: dict[int, tuple[str, int]] = {}
        self._acoustic_scale = acoustic_scale
        self._rows = array("d")
        # A file that is cut short may end in half a number, and should be told as cut short.
        self._bad_number: InputError | None = None

    @property
    def has_body(self) -> bool:
        return bool(self._rows)

    @cached_property
    def scales(self) -> dict[str, float]:
        """The factors for the kinds of score that count.

        The header is whole by the time that the first node or link needs them.
        """
        scales = {key: self._scale(*scale) for key, scale in _SCALES.items()}
        if self._acoustic_scale is not None:
            scales["a"] = self._acoustic_scale
        return {key: scale for key, scale in scales.items() if scale}

    def add(self, fields: Fields, line: int) -> None:
        self.first_line, self._last_line = self.first_line or line, line
        if "J" in fields:
            source, target = (self._node(fields.get(key, "")) for key in "SE")
        elif "I" in fields:
            source, target = self._node(fields["I"]), -1
            if "L" in fields:
                self.sublattices[source] = fields["L"], line
        else:
            self.header |= {key: (value, line) for key, value in fields.items()}
            return
        word = self.words.setdefault(fields.get("W", "!NULL"), len(self.words))
        scores = (self._score(fields.get(key), line) for key in self.scales)
        self._rows.extend([line, source, target, word, *scores])

    def add_plain(self, lines: Lines) -> tuple[int, str] | None:
        """Add the nodes and links that need no care, quickly. It returns the line after them."""
        return read_plain_lines(lines, self.names, self.words, list(self.scales), self._rows)

    def _node(self, name: str) -> int:
        return self.names.setdefault(name, len(self.names))

    def _score(self, value: str | None, line: int) -> float:
        try:
            return math.nan if value is None else read_number(value, self.name, line)
        except InputError as error:
            self._bad_number = self._bad_number or error
            return math.nan

    def nodes_and_links(self) -> tuple[Rows, Rows]:
        """Row n of the nodes is node n. It checks them against each other, and the header."""
        table = np.array(self._rows).reshape(-1, 4 + len(self.scales))
        last_line = max(self._last_line, int(table[:, 0].max(initial=0)))
        listed, links = table[table[:, 2] < 0], _as_rows(table[table[:, 2] >= 0])
        nodes = np.full((len(self.names), table.shape[1]), math.nan)
        nodes[:, :4] = 0
        numbers = listed[:, 1].astype(np.int64)
        nodes[numbers] = listed
        is_defined = self._defined(_as_rows(listed))
        counts = ("L", "links", len(links.lines)), ("N", "nodes", int(is_defined.sum()))
        for key, what, count in counts:
            if self._number(key, count) != count:
                cause = f"the header promises {self.header[key][0]} {what}, not {count}"
                raise InputError.at(self.name, last_line, cause + "; is the file cut short?")
        if not is_defined.any():
            cause = "expected a lattice's nodes (I=...) and links (J=...)"
            raise InputError.at(self.name, last_line, cause)
        for link in np.flatnonzero(~(is_defined[links.sources] & is_defined[links.targets])):
            source, target = links.sources[link], links.targets[link]
            key, node = ("E", target) if is_defined[source] else ("S", source)
            cause = f"{key}={list(self.names)[node]} names no node"
            raise InputError.at(self.name, links.lines[link], cause)
        if self._bad_number:
            raise self._bad_number
        return _as_rows(nodes), links

    def _defined(self, listed: Rows) -> NDArray[np.bool_]:
        """Which nodes have a line, or need none since the words are on the links."""
        is_defined = np.zeros(len(self.names), bool)
        is_defined[listed.sources] = True
        if is_defined.sum() < len(listed.sources):
            _, firsts = np.unique(listed.sources, return_index=True)
            again = np.setdiff1d(np.arange(len(listed.sources)), firsts)[0]
            cause = f"node {list(self.names)[listed.sources[again]]} is defined twice"
            raise InputError.at(self.name, listed.lines[again], cause)
        size = self._number("N", math.inf)
        if not (listed.words.any() or self.sublattices) and len(listed.sources) < size:
            is_defined |= np.array([n.isdecimal() and float(n) < size for n in self.names], bool)
        return is_defined

    def _number(self, key: str, default: float) -> float:
        if key not in self.header:
            return default
        value, line = self.header[key]
        return read_number(value, self.name, line)

    def _scale(self, key: str, default: float) -> float:
        if (scale := self._number(key, default)) == -math.inf:
            raise InputError.at(self.name, self.header[key][1], f"{key} must be finite")
        return scale

    def log10(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        if (base := self._number("base", math.e)) < 0 or base == 1:
            raise InputError.at(self.name, self.header["base"][1], "no logarithm has this base")
        # A base of 0 means that the scores are plain likelihoods.
        with np.errstate(divide="ignore"):
            return scores * math.log10(base) if base else np.log10(scores.clip(0))

    def search(self) -> dict[str, float]:
        """The weight and penalty that the header asks for."""
        search = {}
        if "lmscale" in self.header:
            if (weight := self._scale("lmscale", 1)) > 0:
                search["weight"] = weight
            else:
                warn(
                    f"{self.name}: lmscale={weight:g} is ignored; "
                    + Option("weight")
                    + " sets the model's weight"
                )
        if bonus := self._scale("wdpenalty", 0):
            bonus = float(self.log10(np.array([bonus]))[0])
            search |= {"penalty": -bonus} if bonus > -math.inf else {}
        return search


def _as_rows(table: NDArray[np.float64]) -> Rows:
    lines, sources, targets, words = table[:, :4].T.astype(np.int64, order="C")
    return Rows(lines, sources, targets, words, table[:, 4:])


def read_listings(
    lines: Lines, name: str, is_word: Callable[[str], bool], acoustic_scale: float | None
) -> Iterator[Listing]:
    """Yield the lines of each lattice, gathered.

    One ends at a line with only a full stop, or where the next header starts.
    """
    listing = Listing(name, acoustic_scale)
    while entry := listing.add_plain(lines) if listing.has_body else next(lines, None):
        number, line = entry[0], entry[1].strip()
        is_stop = line.startswith(".") and not line.partition("#")[0].strip(" \t.")
        fields = {} if is_stop else split_fields(line, name, number, is_word)
        is_header = fields and "I" not in fields and "J" not in fields
        if (is_stop or is_header) and listing.has_body:
            yield listing
            listing = Listing(name, acoustic_scale)
        if fields:
            listing.add(fields, number)
    if listing.first_line:
        yield listing
