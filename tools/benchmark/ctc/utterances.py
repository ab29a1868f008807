"""Emissions with their references, as `scans.py` saves them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lmstore.decode import word_errors

Frames = NDArray[np.float32]


@dataclass
class Utterances:
    """Some lines of text, and what a recogniser made of each."""

    labels: list[str]
    references: list[str]
    emissions: list[Frames]

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as file:
            emissions = np.split(file["emissions"].astype(np.float32), file["offsets"][1:-1])
            return cls(file["labels"].tolist(), file["references"].tolist(), emissions)

    @cached_property
    def words(self) -> list[str]:
        return " ".join(self.references).split()

    @cached_property
    def frames(self) -> int:
        return sum(map(len, self.emissions))

    @property
    def space_frame(self) -> Frames:
        """One frame that is all but certain to be a space."""
        return np.array([[0 if label == " " else -30 for label in self.labels]], np.float32)

    def first(self, count: int) -> "Utterances":
        return Utterances(self.labels, self.references[:count], self.emissions[:count])

    def error_rate(self, texts: Sequence[str]) -> float:
        pairs = zip(self.references, texts, strict=True)
        return sum(word_errors(right.split(), got.split()) for right, got in pairs) / len(
            self.words
        )
