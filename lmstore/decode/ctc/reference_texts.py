"""Count the errors of decoded emissions against their right texts."""

from collections.abc import Sequence

from lmstore.decode.word_errors import word_errors
from lmstore.predict._model import Model
from lmstore.tokens.special import spell, unspell

Key = str | int
Results = list[tuple[Key, tuple[str, ...]]]


def count_errors(
    model: Model, references: Sequence[str], found: Sequence[str], is_spaced: bool
) -> tuple[int, int]:
    """The errors, and the references' length: in words, or in characters if there are no spaces."""

    def units(text: str) -> list[str]:
        words = spell(model._engine.rules.rewrite(unspell(text))).split()
        return words if is_spaced else list("".join(words))

    expected = list(map(units, references))
    return sum(map(word_errors, expected, map(units, found))), sum(map(len, expected))
