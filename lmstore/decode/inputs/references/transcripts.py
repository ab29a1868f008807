"""Count the errors of decoded emissions against their right texts."""

from collections.abc import Sequence

from lmstore.decode.comparing import comparable, total_errors
from lmstore.predict._model import Model
from lmstore.tokens.special import spell, unspell

Key = str | int
Results = list[tuple[Key, tuple[str, ...]]]


def count_errors(
    model: Model, references: Sequence[str], found: Sequence[str], is_spaced: bool
) -> tuple[int, int]:
    """The errors, and the references' length: in words, or in characters if there are no spaces."""

    def units(text: str) -> list[str]:
        words = spell(model._rules.sentences(unspell(comparable(text)), model._lexicon)).split()
        return words if is_spaced else list("".join(words))

    return total_errors(list(map(units, references)), list(map(units, found)))
