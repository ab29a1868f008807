from dataclasses import dataclass

import numpy as np

from lmstore.layouts.source import Description
from lmstore.models.adaptive import MAX_WINDOW, SHAPES, Adaptive, distance_weights
from lmstore.models.spec import one_of, whole
from lmstore.models.workshop import Workshop
from lmstore.text._words import Words
from lmstore.text.special import spell, unspell
from lmstore.text.vocabulary import SPECIALS


@dataclass(kw_only=True)
class Spec(Adaptive):
    """With a `stem`, words that share their first that many letters count as one."""

    window: int = whole(300, 1, MAX_WINDOW)
    context: int = whole(0, 0, 19)
    distances: str = one_of(*SHAPES, "fitted")
    stem: int = whole(0, 0, 100)

    @property
    def needs_dev(self) -> bool:
        return self.distances == "fitted"

    def is_complete(self, parts: list[bool]) -> bool:
        return False

    def train(self, shop: Workshop) -> Description:
        weights = shop.fit(
            ("distances", self.distances, self.window),
            lambda: distance_weights(self.distances, self.window, shop.dev, shop.text.unigram),
        )
        packed = shop.parts.numbers(f"{self.name}/weights", weights)
        described = {"kind": "cache", "context": self.context, "weights": packed}
        if self.stem:
            known, ordinary = Words(), range(SPECIALS, len(shop.words))
            # The space keeps a stem apart from the special words.
            found = (known.add(unspell(spell(shop.words[i])[: self.stem] + " ")) for i in ordinary)
            stems = np.array([*range(SPECIALS), *found])
            described["stems"] = shop.parts.numbers(f"{self.name}/stems", stems)
            described["shares"] = shop.parts.values(
                f"{self.name}/shares", shop.text.shares_within(stems)
            )
        return described
