"""The keys of a component that an estimator smooths."""

from dataclasses import dataclass
from typing import Any

from lmstore.errors import check_choice
from lmstore.recipes.spec import Spec, option, require
from lmstore.smoothing.estimate import expand_min_counts
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import DEFAULT, ESTIMATORS


def smoothing(default: str) -> Any:
    """Declare a recipe's key whose value is the name of an estimator."""
    return option(default, lambda key, value: check_choice(key, value, ESTIMATORS))


@dataclass(kw_only=True)
class Estimated(Spec):
    """The base of components whose counts an estimator turns into probabilities."""

    smoothing: str = smoothing(DEFAULT)
    settings: dict[str, Any] = option(
        {}, lambda key, v: require(key, v, isinstance(v, dict), "a table")
    )
    min_count: int | list[int] = option(1, lambda key, value: None)

    @property
    def levels(self) -> int:
        raise NotImplementedError

    def estimator(self) -> Estimator:
        return ESTIMATORS[self.smoothing](self.settings, f"{self.name}.settings")

    def min_counts(self) -> list[int]:
        """Return each order's cut-off. The first is 1, since components share one vocabulary."""
        return [1, *expand_min_counts(self.min_count, self.levels, f"{self.name}.min_count")[1:]]

    def check(self, parts: list[Spec]) -> None:
        self.estimator()
        self.min_counts()
