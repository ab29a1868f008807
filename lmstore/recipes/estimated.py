"""The keys of a component that an estimator smooths."""

from dataclasses import dataclass
from typing import Any

from lmstore.errors import OptionError, check_choice
from lmstore.recipes.spec import Spec, option, require
from lmstore.smoothing.estimate import expand_min_counts
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators import DEFAULT, ESTIMATORS, make_estimator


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
        return make_estimator(self.smoothing, self.settings)

    def min_counts(self) -> list[int]:
        """Return each order's cut-off. The first is 1, since components share one vocabulary."""
        return [1, *expand_min_counts(self.min_count, self.levels)[1:]]

    def check(self, parts: list[Spec]) -> None:
        # The value at fault may be the recipe's own, so a message names its key and not a flag.
        try:
            self.estimator()
        except OptionError as error:
            cause = error.message.with_flags().removeprefix("--set ")
            raise OptionError(f"{self.name}.settings: {cause}") from None
        try:
            self.min_counts()
        except OptionError as error:
            cause = error.message.with_flags().removeprefix("--min-count ")
            raise OptionError(f"{self.name}.min_count {cause}") from None
