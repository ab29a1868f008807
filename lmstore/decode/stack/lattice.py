"""Lattices, which the stack decoder searches: scored words that lead from position to position."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from lmstore.errors import InputError

# As the model splits: at ASCII white space alone.
split_words = re.compile(r"\S+", re.ASCII).findall


class Candidate(NamedTuple):
    """A word that may stand between one position of a lattice and a later one."""

    word: str | None
    """The word, or several with spaces between; None for a step with no word, such as silence."""
    score: float
    """The recogniser's log10 score for this step; higher is better."""
    end: int
    """The position that the step leads to."""


class Source(Protocol):
    """What a Decoder can search: any object that lists the candidate words at each position.

    A path starts at position 0 and ends at `length`.
    """

    @property
    def length(self) -> int:
        """The position at which every path ends."""

    def candidates(self, position: int) -> Iterable[Candidate]:
        """Return the Candidates that start at `position`."""


class Lattice:
    """A Source that is held in memory.

    `leaving` lists, for each position in turn, the Candidates that start there. It is often easier
    to use `from_arcs`, `from_nbest` or `from_slots`.
    """

    def __init__(self, leaving: Sequence[Sequence[Candidate]]) -> None:
        self._leaving = leaving

    @property
    def length(self) -> int:
        """The position at which every path ends."""
        return len(self._leaving)

    def candidates(self, position: int) -> Sequence[Candidate]:
        """Return the Candidates that start at `position`."""
        return self._leaving[position]

    @classmethod
    def from_arcs(
        cls,
        arcs: Iterable[tuple[Hashable, Hashable, str | None, float]],
        start: Hashable,
        end: Hashable,
    ) -> Self:
        """Make a lattice of the paths from the node `start` to the node `end` of a graph.

        Each of `arcs` is (from node, to node, word, log10 score). Nodes may have any hashable
        names. A cycle is an InputError.
        """
        leaving: dict[Hashable, list[tuple[Hashable, str | None, float]]] = defaultdict(list)
        graph: TopologicalSorter[Hashable] = TopologicalSorter({start: (), end: ()})
        for source, target, word, score in arcs:
            leaving[source].append((target, word, score))
            graph.add(target, source)
        try:
            nodes = list(graph.static_order())
        except CycleError as cycle:
            raise InputError(f"the lattice has a cycle through node {cycle.args[1][0]}") from None
        nodes = nodes[nodes.index(start) : nodes.index(end) + 1]
        places = {node: place for place, node in enumerate(nodes)}
        if end not in places:
            raise InputError("no path leads from the lattice's start to its end")
        return cls(
            [
                [
                    Candidate(word, score, places[to])
                    for to, word, score in leaving[node]
                    if to in places
                ]
                for node in nodes[:-1]
            ]
        )

    @classmethod
    def from_nbest(cls, hypotheses: Iterable[tuple[str, float]]) -> Self:
        """Make a lattice from an n-best list: `hypotheses` are (text, log10 score) pairs."""
        return cls([[Candidate(text, score, 1) for text, score in hypotheses]])

    @classmethod
    def from_slots(cls, slots: Iterable[Mapping[str, float]]) -> Self:
        """Make a lattice from a confusion network, in which a path takes one word from each slot.

        Each of `slots` maps words to their probabilities, which are not logarithms. The word ""
        stands for no word.
        """
        leaving = []
        for end, slot in enumerate(slots, 1):
            if not all(p >= 0 for p in slot.values()):
                raise InputError(f"slot {end} must hold probabilities, and not their logarithms")
            leaving.append([Candidate(word, math.log10(p), end) for word, p in slot.items() if p])
        return cls(leaving)


class Columns(NamedTuple):
    """A lattice's candidates, in the order of the positions that they leave."""

    first: NDArray[np.int64]
    """For each position, the last included, the index of its first candidate."""
    word_numbers: NDArray[np.int64]
    scores: NDArray[np.float64]
    ends: NDArray[np.int64]


class PackedLattice(Lattice):
    """A lattice in arrays, for a reader of large files. Each word is a number into `words`."""

    def __init__(self, words: list[str], columns: Columns) -> None:
        self.words, self.columns = words, columns

    @property
    def length(self) -> int:
        return len(self.columns.first) - 1

    def candidates(self, position: int) -> Sequence[Candidate]:
        position = range(self.length)[position]
        first, end = self.columns.first[position : position + 2]
        numbers, scores, ends = (column[first:end].tolist() for column in self.columns[1:])
        return list(map(Candidate, map(self.words.__getitem__, numbers), scores, ends))
