"""What the decoder searches: scored words that lead from one position to a later one."""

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
    word: str | None
    """None for a step that says nothing, such as silence."""
    score: float
    """log10; higher is better."""
    end: int


class Source(Protocol):
    """A path starts at position 0 and ends at `length`."""

    @property
    def length(self) -> int: ...

    def candidates(self, position: int) -> Iterable[Candidate]: ...


class Lattice:
    """A source in memory: the candidates that leave each position."""

    def __init__(self, leaving: Sequence[Sequence[Candidate]]) -> None:
        self._leaving = leaving

    @property
    def length(self) -> int:
        return len(self._leaving)

    def candidates(self, position: int) -> Sequence[Candidate]:
        return self._leaving[position]

    @classmethod
    def from_arcs(
        cls,
        arcs: Iterable[tuple[Hashable, Hashable, str | None, float]],
        start: Hashable,
        end: Hashable,
    ) -> Self:
        """Arcs are (from, to, word, log10 score), between nodes with any names."""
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
        """Each is a text and its log10 score."""
        return cls([[Candidate(text, score, 1) for text, score in hypotheses]])

    @classmethod
    def from_slots(cls, slots: Iterable[Mapping[str, float]]) -> Self:
        """A confusion network: each slot gives its words' probabilities; "" is no word."""
        leaving = []
        for end, slot in enumerate(slots, 1):
            if not all(p >= 0 for p in slot.values()):
                raise InputError(f"slot {end} must hold probabilities, and not their logarithms")
            leaving.append([Candidate(word, math.log10(p), end) for word, p in slot.items() if p])
        return cls(leaving)


class Columns(NamedTuple):
    """A lattice's candidates, in the order of the positions that they leave."""

    first: NDArray[np.int64]
    """For each position, the last included: its first candidate."""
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
