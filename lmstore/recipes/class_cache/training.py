"""Train a class model in which each class favours its own recent words."""

from dataclasses import dataclass

import numpy as np

from lmstore.binding.source import Description
from lmstore.errors import OptionError
from lmstore.recipes import spec
from lmstore.recipes.adaptive import MAX_WINDOW, Adaptive, fit_shares
from lmstore.recipes.chain.training import Chain
from lmstore.recipes.parts import read_numbers
from lmstore.recipes.spec import name_of_part, real, whole
from lmstore.recipes.trainer import Trainer
from lmstore.workspace.column import Array


@dataclass(kw_only=True)
class Spec(Adaptive):
    """The keys of a `class-cache` component.

    Each class remembers its last `size` words within the `window`. If `weight` is "fitted", each
    class gets its own.
    """

    base: str = name_of_part()
    size: int = whole(30, 1, MAX_WINDOW)
    window: int = whole(4000, 1, MAX_WINDOW)
    weight: float | str = real("fitted", 1e-6, 0.999, ["fitted"])

    @property
    def needs_dev(self) -> bool:
        return self.weight == "fitted"

    def parts(self) -> list[str]:
        return [self.base]

    def check(self, parts: list[spec.Spec]) -> None:
        if not (isinstance(parts[0], Chain) and parts[0].predicts_class()):
            raise OptionError(f"{self.name}.base: {self.base} must predict the word's class")

    def train(self, trainer: Trainer) -> Description:
        base = trainer.component(self.base)
        classes = read_numbers(trainer.parts, base["classes"])
        count = int(classes.max()) + 1

        def describe(weights: Array) -> Description:
            # A weight must stay below 1, which quantising might round it to.
            packed = trainer.parts.values(f"{self.name}/weights", weights, exact=True)
            return {
                "kind": "class-cache",
                "size": self.size,
                "window": self.window,
                "weights": packed,
                "base": base,
            }

        def fit() -> Array:
            traces = (
                trainer.trace(part, trainer.dev) for part in (base, describe(np.full(count, 0.5)))
            )
            plain, halfway = (trace.probabilities for trace in traces)
            return fit_shares(plain, halfway, classes[trainer.dev.words], count)

        weights = trainer.fit(self.name, fit) if self.needs_dev else np.full(count, self.weight)
        trainer.note(self, mean_weight=float(weights[classes[trainer.text.words]].mean()))
        return describe(weights)
