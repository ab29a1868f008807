"""Train a mixed-order model, which predicts a word from each of several earlier words alone."""

from dataclasses import dataclass

import numpy as np

from lmstore import progress
from lmstore.binding.source import Description
from lmstore.recipes import spec
from lmstore.recipes.mixed_order.em import Skip, first_guess, fit_smoothing
from lmstore.recipes.parts import Entries
from lmstore.recipes.spec import name_of_part, whole
from lmstore.recipes.trainer import Trainer
from lmstore.smoothing.table import log10


@dataclass(kw_only=True)
class Spec(spec.Spec):
    """The keys of a `mixed-order` component.

    The model of each `distance` is smoothed by that of one less, and the first by `base`.
    """

    base: str = name_of_part()
    distance: int = whole(2, 1, 8)
    iterations: int = whole(4, 0, 1000)

    @property
    def needs_dev(self) -> bool:
        return True

    def parts(self) -> list[str]:
        return [self.base]

    def reach(self, parts: list[float]) -> float:
        return max(self.distance, *parts)

    def working_bytes(self, tokens: int, words: int) -> int:
        return tokens * (70 + 35 * self.distance)

    def train(self, trainer: Trainer) -> Description:
        described, skips = trainer.component(self.base), []
        for distance in progress.steps("mixed orders", range(1, self.distance + 1)):
            skips.append(Skip(trainer.text, distance))
            described = self._train_one(trainer, list(skips), described)
        return described

    def _train_one(self, trainer: Trainer, skips: list[Skip], base: Description) -> Description:
        model, size, matrices = first_guess(skips), trainer.text.size, []
        for _ in range(self.iterations if len(skips) > 1 else 0):
            model = model.improved()
        shares = trainer.fit(
            (self.name, len(skips)),
            lambda: fit_smoothing(
                model, trainer.dev, trainer.trace(base, trainer.dev).probabilities
            ),
        )
        for skip, matrix, stops, passed in zip(
            skips, model.matrices, model.stops, shares, strict=True
        ):
            entries: list[Entries] = [
                (np.arange(size, dtype=np.uint32)[:, None], log10(stops), log10(passed)),
                (np.column_stack([skip.rows, skip.columns]), log10(matrix), 0),
            ]
            matrices.append(
                trainer.parts.trie(f"{self.name}/{len(skips)}.{skip.distance}", size, 2, entries)
            )
        return {"kind": "mixed-order", "matrices": matrices, "base": base}
