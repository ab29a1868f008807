"""A caller's hotwords, in the forms that the CTC decoder and a bias both take."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from lmstore.errors import InputError, checked_number, warn
from lmstore.limits import MAX_WEIGHT
from lmstore.text.lists.hotwords import read_hotwords
from lmstore.text.lists.labels import check_text

Phrases = Iterable[str] | Mapping[str, float] | os.PathLike[str] | None

_MOST_NAMED = 5


@dataclass(frozen=True)
class Listed:
    """Phrases that can be read again, and compared with the last call's."""

    phrases: tuple[str, ...] = ()
    weights: tuple[float, ...] = ()
    """Empty if all are 1."""
    are_optional: bool = False
    """Whether to go on if none of them can be spelt."""

    def __iter__(self) -> Iterator[str]:
        return iter(self.phrases)

    def check(self) -> None:
        """Refuse a phrase or a weight that the runtime could not be given."""
        for phrase, weight in zip(self.phrases, self.weights, strict=False):
            checked_number(f"the weight of the hotword {phrase!r}", weight, -MAX_WEIGHT, MAX_WEIGHT)
        for phrase in self.phrases:
            check_text("hotword", phrase)

    def report_unspelt(self, places: list[int], cause: str) -> bool:
        """Name those that have a `cause` not to be spelt, and return whether any others remain.

        It is a warning, or an error if that is all of them and they are not optional.
        """
        if not places:
            return True
        names = ", ".join(repr(self.phrases[place]) for place in places[:_MOST_NAMED])
        if len(places) > _MOST_NAMED:
            names += f" and {len(places) - _MOST_NAMED:,} more"
        is_one = len(places) == 1
        fault = f"the hotword {names} has " if is_one else f"the hotwords {names} each have "
        has_others = len(places) < sum(bool(phrase.strip()) for phrase in self.phrases)
        if not has_others and not self.are_optional:
            raise InputError(fault + cause)
        warn(fault + cause + ("; it is left out" if is_one else "; they are left out"))
        return has_others


NO_HOTWORDS = Listed()


def listed(hotwords: Phrases) -> Listed:
    if hotwords is None:
        return NO_HOTWORDS
    if isinstance(hotwords, Listed):
        return hotwords
    if isinstance(hotwords, os.PathLike):
        return listed(read_hotwords(hotwords))
    if isinstance(hotwords, Mapping):
        return Listed(tuple(hotwords), tuple(hotwords.values()))
    if not isinstance(hotwords, Iterable):
        kind = type(hotwords).__name__
        raise InputError(f"hotwords must be a list, a mapping or a file, not a {kind}")
    return Listed((hotwords,) if isinstance(hotwords, str) else tuple(hotwords))
