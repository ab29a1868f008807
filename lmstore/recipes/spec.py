"""What a recipe says about one component, checked before any training."""

from collections.abc import Callable, Collection
from dataclasses import MISSING, dataclass, field
from typing import Any, ClassVar

from lmstore.binding.source import Description
from lmstore.errors import OptionError, check_choice, check_range
from lmstore.recipes.trainer import Trainer

Check = Callable[[str, Any], object]


def option(default: Any, check: Check) -> Any:
    """Declare a key of a recipe. `check` is called with the key's full name and its value."""
    if default is MISSING:
        return field(metadata={"check": check})
    return field(default_factory=lambda: default, metadata={"check": check})


def whole(default: int, low: int, high: int) -> Any:
    """Declare a key whose value is a whole number from `low` to `high`."""
    return option(default, lambda key, value: check_range(key, value, low, high))


def one_of(*choices: str) -> Any:
    """Declare a key whose value is one of `choices`. The first is the default."""
    return option(choices[0], lambda key, value: check_choice(key, value, choices))


def is_number(value: Any, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def require(key: str, value: Any, holds: object, expected: str) -> None:
    """Unless `holds` is true, raise an OptionError that says what the key was `expected` to be."""
    if not holds:
        raise OptionError(f"{key} must be {expected}, not {value!r}")


def real(default: float | str, low: float, high: float, words: Collection[str] = ()) -> Any:
    """Declare a key whose value is a number from `low` to `high`, or one of `words`."""
    expected = " or ".join([f"a number from {low:g} to {high:g}", *map(repr, words)])
    return option(
        default,
        lambda key, v: require(key, v, is_number(v, low, high) or v in list(words), expected),
    )


def name_of_part() -> Any:
    """Declare a required key that names another component."""
    return option(MISSING, lambda key, v: require(key, v, isinstance(v, str), "a component's name"))


def names_of_parts() -> Any:
    """Declare a required key that lists other components."""

    def check(key: str, value: Any) -> None:
        is_list = isinstance(value, list) and all(isinstance(name, str) for name in value)
        require(
            key, value, is_list and 2 <= len(value) <= 64, "a list of 2 to 64 components' names"
        )

    return option(MISSING, check)


@dataclass(kw_only=True)
class Spec:
    """One component of a recipe. Each kind's subclass declares its keys, and trains it."""

    name: str
    # Roughly, the most memory that training takes for each token of the text.
    bytes_per_token: ClassVar[int] = 0

    @property
    def needs_dev(self) -> bool:
        """Whether it fits anything on dev text."""
        return False

    def parts(self) -> list[str]:
        """The names of the components that it is made of."""
        return []

    def check(self, parts: list["Spec"]) -> None:
        """Raise an OptionError for what no single key shows. The parts are already checked."""

    def reach(self, parts: list[float]) -> float:
        """How many words back it looks, given how far its parts do; infinite if adaptive."""
        return max(parts, default=0)

    def is_complete(self, parts: list[bool]) -> bool:
        """Whether every word always has a probability above 0, given whether its parts' do."""
        return all(parts)

    def check_parts(self, reaches: list[float], complete: list[bool]) -> None:
        """Raise an OptionError if the parts do not suit, given their `reach` and `is_complete`."""
        if self.parts() and not self.is_complete(complete):
            raise OptionError(f"{self.name} needs a part that gives every word some probability")

    def working_bytes(self, tokens: int, words: int) -> int:
        return self.bytes_per_token * tokens

    def train(self, trainer: Trainer) -> Description:
        """Train the component, pack its arrays, and return its description for the manifest."""
        raise NotImplementedError
