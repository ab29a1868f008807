"""The right texts of decoded emissions, from a file of references or from beside the emissions."""

from collections.abc import Sequence

from lmstore.decode.references import References
from lmstore.decode.word_errors import word_errors
from lmstore.predict._model import Model
from lmstore.tokens.special import spell, unspell

Key = str | int
Results = list[tuple[Key, tuple[str, ...]]]


class ReferenceTexts(References):
    """A file of references that also gives its texts, which tuning needs."""

    def texts(self, results: Results) -> list[str]:
        """Each utterance's reference, matched just as it is for counting errors."""
        self.count_errors(results)
        return [" ".join(self._plain(line.split())) for line in self._matched]

    def _by_id(self, *arguments: object) -> list[str]:
        self._matched = super()._by_id(*arguments)  # type: ignore[arg-type]
        return self._matched

    def _in_order(self, keys: list[Key]) -> list[str]:
        self._matched = super()._in_order(keys)
        return self._matched


def count_errors(
    model: Model, references: Sequence[str], found: Sequence[str], is_spaced: bool
) -> tuple[int, int]:
    """The errors, and the references' length: in words, or in characters if there are no spaces."""

    def units(text: str) -> list[str]:
        words = spell(model._engine.rules.rewrite(unspell(text))).split()
        return words if is_spaced else list("".join(words))

    expected = list(map(units, references))
    return sum(map(word_errors, expected, map(units, found))), sum(map(len, expected))
