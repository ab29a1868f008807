"""Train word associations: which words make others likelier within a window."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmstore import progress
from lmstore.binding.source import Description
from lmstore.recipes.adaptive import SHAPES, Adaptive, distance_weights
from lmstore.recipes.associations._pairs import PairCounter
from lmstore.recipes.parts import Entries
from lmstore.recipes.sample import Sample
from lmstore.recipes.spec import one_of, real, whole
from lmstore.recipes.trainer import Trainer
from lmstore.smoothing.table import log10


@dataclass(kw_only=True)
class Spec(Adaptive):
    """The keys of an `associations` component."""

    bytes_per_token: ClassVar[int] = 40
    window: int = whole(100, 1, 1000)
    threshold: float = real(1e-7, 0, 1)
    distances: str = one_of(*SHAPES)

    def is_complete(self, parts: list[bool]) -> bool:
        return False

    def train(self, trainer: Trainer) -> Description:
        matrix = trainer.parts.trie(self.name, trainer.text.size, 2, self._entries(trainer.text))
        trainer.note(self, pairs=matrix["levels"][1]["ngrams"])
        weights = trainer.parts.numbers(
            f"{self.name}/weights", distance_weights(self.distances, self.window)
        )
        return {"kind": "associations", "matrix": matrix, "weights": weights}

    def _entries(self, text: Sample) -> Iterator[Entries]:
        """Find the associated pairs. The others' mass goes to the unigram model."""
        documents = text.documents
        room = np.searchsorted(documents, documents, "right") - np.arange(len(text)) - 1
        counter = PairCounter(
            text.words, np.minimum(room, self.window).astype("u4"), text.unigram, self.threshold
        )
        positions, ends = np.argsort(text.words, kind="stable"), np.cumsum(text.counts)
        left = np.ones(text.size)
        for word in progress.steps("associations", np.flatnonzero(text.counts).tolist()):
            others, excess = counter.associates(
                positions[ends[word] - text.counts[word] : ends[word]]
            )
            left[word] -= excess.sum()
            yield np.column_stack([np.full_like(others, word), others]), log10(excess), 0
        yield np.arange(text.size, dtype=np.uint32)[:, None], log10(text.unigram), log10(left)
