"""Set up a cache, which predicts that the document's recent words will come again."""

from dataclasses import dataclass

import numpy as np

from lmstore.binding.source import Description
from lmstore.recipes.adaptive import MAX_WINDOW, SHAPES, Adaptive, distance_weights
from lmstore.recipes.spec import one_of, whole
from lmstore.recipes.trainer import Trainer
from lmstore.text._words import Words
from lmstore.text.vocabulary import SPECIALS
from lmstore.tokens.special import spell, unspell


@dataclass(kw_only=True)
class Spec(Adaptive):
    """The keys of a `cache` component. Words that share their first `stem` letters count as one."""

    window: int = whole(300, 1, MAX_WINDOW)
    context: int = whole(0, 0, 19)
    distances: str = one_of(*SHAPES, "fitted")
    stem: int = whole(0, 0, 100)

    @property
    def needs_dev(self) -> bool:
        return self.distances == "fitted"

    def is_complete(self, parts: list[bool]) -> bool:
        return False

    def train(self, trainer: Trainer) -> Description:
        weights = trainer.fit(
            ("distances", self.distances, self.window),
            lambda: distance_weights(
                self.distances, self.window, trainer.dev, trainer.text.unigram
            ),
        )
        packed = trainer.parts.numbers(f"{self.name}/weights", weights)
        described = {"kind": "cache", "context": self.context, "weights": packed}
        if self.stem:
            known, ordinary = Words(), range(SPECIALS, len(trainer.words))
            # The space keeps a stem apart from the special words.
            found = (
                known.add(unspell(spell(trainer.words[i])[: self.stem] + " ")) for i in ordinary
            )
            stems = np.array([*range(SPECIALS), *found])
            described["stems"] = trainer.parts.numbers(f"{self.name}/stems", stems)
            described["shares"] = trainer.parts.values(
                f"{self.name}/shares", trainer.text.shares_within(stems)
            )
        return described
