"""Emissions with their references, and the file that keeps them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lmstore.decode import word_errors

Frames = NDArray[np.float32]
# Cuts a text into what errors are counted in.
Units = Callable[[str], Sequence[str]]

# How wav2vec2 writes the blank and the space.
PLAIN_LABELS = {"<pad>": "", "|": " "}


@dataclass
class Utterances:
    """Some lines of text, and what a recogniser made of each."""

    labels: list[str]
    references: list[str]
    emissions: list[Frames]
    ids: list[str] = field(default_factory=list)
    """LibriSpeech's names for the clips: speaker-chapter-number."""

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as file:
            emissions = np.split(file["emissions"].astype(np.float32), file["offsets"][1:-1])
            ids = file["ids"].tolist() if "ids" in file else []
            return cls(file["labels"].tolist(), file["references"].tolist(), emissions, ids)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            parts[0].labels,
            [text for part in parts for text in part.references],
            [frames for part in parts for frames in part.emissions],
            [name for part in parts for name in part.ids],
        )

    def save(self, path: Path) -> None:
        """Line i is emissions[offsets[i]:offsets[i + 1]]: natural logarithms, frames by labels."""
        # The file appears only when it is whole, since it is kept from run to run.
        unfinished = path.with_suffix(".part.npz")
        np.savez_compressed(
            unfinished,
            labels=self.labels,
            references=self.references,
            emissions=np.concatenate(self.emissions, dtype=np.float16),
            offsets=np.cumsum([0, *map(len, self.emissions)]),
            **({"ids": self.ids} if self.ids else {}),
        )
        unfinished.replace(path)

    @cached_property
    def words(self) -> list[str]:
        return " ".join(self.references).split()

    @cached_property
    def frames(self) -> int:
        return sum(map(len, self.emissions))

    @cached_property
    def plain_labels(self) -> list[str]:
        """With "" for the blank and " " for the space."""
        if "" in self.labels:
            return self.labels
        return [PLAIN_LABELS.get(label, label) for label in self.labels]

    @property
    def space_frame(self) -> Frames:
        """One frame that is all but certain to be a space."""
        return np.array([[0 if label == " " else -30 for label in self.plain_labels]], np.float32)

    def first(self, count: int) -> "Utterances":
        parts = self.references, self.emissions, self.ids
        return Utterances(self.labels, *(part[:count] for part in parts))

    def greedy_texts(self) -> list[str]:
        """The likeliest label of each frame, with repeats merged."""
        paths = (groupby(frames.argmax(axis=1)) for frames in self.emissions)
        texts = ("".join(self.plain_labels[label] for label, _ in path) for path in paths)
        return [text.replace("\u2581", " ") for text in texts]

    def error_rate(self, texts: Sequence[str], units: Units = str.split) -> float:
        references = list(map(units, self.references))
        pairs = zip(references, map(units, texts), strict=True)
        return sum(word_errors(right, got) for right, got in pairs) / sum(map(len, references))
