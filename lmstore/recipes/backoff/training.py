"""Train a component that uses an n-gram where it is listed, and another component elsewhere."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lmstore.binding.source import Description
from lmstore.errors import OptionError
from lmstore.recipes import spec
from lmstore.recipes.ngram.training import Spec as Ngram
from lmstore.recipes.parts import Entries
from lmstore.recipes.sample import Sample
from lmstore.recipes.spec import names_of_parts
from lmstore.recipes.trainer import Trainer
from lmstore.smoothing.normalize import leftover_weights
from lmstore.smoothing.table import BackoffTable, linear
from lmstore.tokens.special import BOS, DOCUMENT
from lmstore.workspace.column import Array


@dataclass(kw_only=True)
class Spec(spec.Spec):
    """The keys of a `backoff` component.

    Each of `components` backs off to the next. All but the last are n-gram models, of which only
    the top order is used.
    """

    components: list[str] = names_of_parts()

    def parts(self) -> list[str]:
        return self.components

    def check(self, parts: list[spec.Spec]) -> None:
        for part in parts[:-1]:
            if not isinstance(part, Ngram) or part.order < 2:
                raise OptionError(
                    f"{self.name}.components: only an ngram of order 2 or more can back off, "
                    f"and {part.name} is none"
                )

    def check_parts(self, reaches: list[float], complete: list[bool]) -> None:
        super().check_parts(reaches, complete)
        for (upper, reach), (lower, further) in pairwise(
            zip(self.components, reaches, strict=True)
        ):
            if further > reach:
                raise OptionError(
                    f"{self.name}.components: {lower} looks further back than {upper}, whose "
                    f"weights then cannot normalise it; raise {upper}.order, or use a mixture"
                )

    def train(self, trainer: Trainer) -> Description:
        described = trainer.component(self.components[-1])
        for name in reversed(self.components[:-1]):
            upper = trainer.specs[name]
            assert isinstance(upper, Ngram)
            entries = _entries(trainer, upper.table(trainer), described)
            table = trainer.parts.trie(
                f"{self.name}/{name}", trainer.text.size, upper.order, entries
            )
            described = {"kind": "backoff", "table": table, "base": described}
        return described


def _entries(trainer: Trainer, table: BackoffTable, base: Description) -> Iterator[Entries]:
    order = table.trie.order

    def normalise(part: tuple[slice, Array]) -> list[Entries]:
        """A part holds whole contexts."""
        where, ngrams = part
        # Each n-gram is a document of its own, whose last event is the one wanted.
        run = Sample(np.insert(ngrams, 0, DOCUMENT, axis=1).reshape(-1), trainer.text.size)
        lower = trainer.trace(base, run).probabilities[np.cumsum((ngrams != BOS).sum(axis=1)) - 1]
        is_first = np.append(True, (ngrams[1:, :-1] != ngrams[:-1, :-1]).any(axis=1))
        owners, logprobs = np.cumsum(is_first) - 1, table.logprobs[order][where]
        scales, weights = leftover_weights(
            np.bincount(owners, linear(logprobs)), np.bincount(owners, lower)
        )
        return [(ngrams[is_first, :-1], 0, weights), (ngrams, logprobs + scales[owners], 0)]

    for entries in trainer.parts.space.map(
        normalise, (p for p in table.trie.rows(order) if len(p[1]))
    ):
        yield from entries
