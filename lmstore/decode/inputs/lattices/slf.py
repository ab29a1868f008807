"""Read HTK's Standard Lattice Format, from HTK, SRILM or PocketSphinx. See formats/lattices.md."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.inputs.fillers import Fillers
from lmstore.decode.inputs.lattices._slf import sorted_nodes
from lmstore.decode.inputs.lattices.slf_listing import NO_WORD, Listing, read_listings
from lmstore.decode.inputs.utterance import Lines, Utterance, id_of_file
from lmstore.decode.stack.lattice import Columns, Lattice, PackedLattice
from lmstore.errors import InputError

# Nested sub-lattices can double a lattice with every few lines.
_MOST_COPIED_ARCS = 1_000_000


class _Arcs(NamedTuple):
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    words: NDArray[np.int64]
    scores: NDArray[np.float64]


class _Graph(NamedTuple):
    """A lattice's arcs as arrays. Nodes are indices into `names`, and words into `words`."""

    arcs: _Arcs
    start: int
    end: int
    names: list[str]
    words: list[str]


def read_slf(
    lines: Lines, name: str, fillers: Fillers, acoustic_scale: float | None = None
) -> Iterator[Utterance]:
    """Yield an utterance for each lattice in a file. Sub-lattices come before their lattice."""
    sublattices: dict[str, _Graph] = {}
    is_whole = False
    for listing in read_listings(iter(lines), name, fillers.model_knows, acoustic_scale):
        graph = _Builder(listing, fillers).graph(sublattices)
        is_whole = "S" not in listing.header
        if not is_whole:
            sublattices[listing.header["S"][0]] = graph
            continue
        try:
            lattice = _as_lattice(graph)
        except InputError as error:
            raise InputError.at(name, listing.first_line, error.message) from None
        key = listing.header["U"][0] if "U" in listing.header else id_of_file(name, "slf|lat|htk")
        yield Utterance(key, lattice, listing.first_line, listing.search())
    if not is_whole:
        raise InputError(f"{name}: there is no main lattice; is the file cut short?")


class _Builder:
    """Turns a listing into arcs that carry all of its words and scores."""

    def __init__(self, listing: Listing, fillers: Fillers) -> None:
        self.listing = listing
        self.nodes, self.links = listing.nodes_and_links()
        self.names = list(listing.names)
        self.words = list(map(fillers.in_lattice, listing.words))
        # Where links enter and leave each node; these differ if it stands for a sub-lattice.
        self.entrances = np.arange(len(self.names))
        self.exits = self.entrances.copy()

    def graph(self, sublattices: dict[str, _Graph]) -> _Graph:
        nodes, links = self.nodes, self.links
        copies = list(self._copies(sublattices))
        # A link takes what it lacks from its end node, or in a backward lattice from its start.
        backward = self.listing.header.get("dir", ("f", 0))[0].startswith("b")
        lenders = links.sources if backward else links.targets
        arcs = _Arcs(
            self.exits[links.sources],
            self.entrances[links.targets],
            np.where(links.words == NO_WORD, nodes.words[lenders], links.words),
            self._total(np.where(np.isnan(links.scores), nodes.scores[lenders], links.scores)),
        )
        start, end = self._terminal("start", links.targets), self._terminal("end", links.sources)
        entrance, way_out = self.entrances[start], self.exits[end]
        # No link speaks for the node at the other extreme, so it gets an arc of its own.
        outside, extreme = len(self.names), [end if backward else start]
        source, target = (way_out, outside) if backward else (outside, entrance)
        own = [source], [target], nodes.words[extreme], self._total(nodes.scores[extreme])
        every = _Arcs(*map(np.concatenate, zip(arcs, *copies, own, strict=True)))
        first, last = (entrance, outside) if backward else (outside, way_out)
        return _Graph(every, first, last, [*self.names, ""], self.words)

    def _copies(self, sublattices: dict[str, _Graph]) -> Iterator[_Arcs]:
        copied = 0
        for node, (name, line) in self.listing.sublattices.items():
            if not (inner := sublattices.get(name)):
                cause = f"L={name} names no sub-lattice above it"
                raise InputError.at(self.listing.name, line, cause)
            copied += max(len(inner.arcs.words), len(inner.names) - 1, len(inner.words) - 1)
            if copied > _MOST_COPIED_ARCS:
                cause = f"the sub-lattices expand to more than {_MOST_COPIED_ARCS:,} links"
                raise InputError.at(self.listing.name, line, cause)
            first = len(self.names)
            sources, targets, words, scores = inner.arcs
            yield _Arcs(sources + first, targets + first, words + len(self.words), scores)
            self.entrances[node], self.exits[node] = inner.start + first, inner.end + first
            self.names += [f"{self.names[node]}/{each}" for each in inner.names]
            self.words += inner.words

    def _total(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        scaled = self.listing.log10(scores) * list(self.listing.scales.values())
        return np.asarray(np.nansum(scaled, axis=1))

    def _terminal(self, key: str, those_it_is_not: NDArray[np.int64]) -> int:
        listing = self.listing
        if key in listing.header:
            node, line = listing.header[key]
            if node not in listing.names:
                raise InputError.at(listing.name, line, f"{key}={node} names no node")
            return listing.names[node]
        found = np.flatnonzero(np.bincount(those_it_is_not, minlength=len(listing.names)) == 0)
        if len(found) != 1:
            cause = f"{len(found)} nodes could be the {key}; name one with {key}= in the header"
            raise InputError.at(listing.name, listing.first_line, cause)
        return int(found[0])


def _as_lattice(graph: _Graph) -> Lattice:
    """Give the nodes positions, so that every arc leads to a later one."""
    arcs, count = graph.arcs, len(graph.names)
    by_source, first_arcs = _grouped(arcs.sources, count)
    order = sorted_nodes(first_arcs, arcs.targets[by_source])
    if len(order) < count:
        # This finds a node of the cycle, and raises the error that names it.
        pairs = zip(arcs.sources, arcs.targets, strict=True)
        Lattice.from_arcs(((graph.names[a], graph.names[b], None, 0) for a, b in pairs), None, None)
    positions = np.argsort(order)
    positions -= positions[graph.start]
    if (length := positions[graph.end]) < 0:
        raise InputError("no path leads from the lattice's start to its end")
    begins, ends = positions[arcs.sources], positions[arcs.targets]
    kept = np.flatnonzero((begins >= 0) & (ends <= length))
    by_position, first_arcs = _grouped(begins[kept], length)
    kept = kept[by_position]
    columns = Columns(first_arcs, arcs.words[kept], arcs.scores[kept], ends[kept])
    return PackedLattice(graph.words, columns)


def _grouped(groups: NDArray[np.int64], count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The order that brings each group's items together, and where in it each group starts."""
    sizes = np.bincount(groups, minlength=count)
    return np.argsort(groups, kind="stable"), np.concatenate([[0], sizes.cumsum()])
