"""Train an ordinary n-gram model as a component of a recipe."""

from dataclasses import dataclass

from lmstore.binding.source import Description
from lmstore.limits import MAX_ORDER
from lmstore.recipes.estimated import Estimated
from lmstore.recipes.spec import whole
from lmstore.recipes.trainer import Trainer
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.table import BackoffTable


@dataclass(kw_only=True)
class Spec(Estimated):
    """The keys of an `ngram` component."""

    order: int = whole(3, 1, MAX_ORDER)

    @property
    def levels(self) -> int:
        return self.order

    def reach(self, parts: list[float]) -> float:
        return self.order - 1

    def table(self, trainer: Trainer) -> BackoffTable:
        # The dev text is left for the weights of whatever this is a part of.
        table, parameters = estimate(
            trainer.counts(self.order),
            self.estimator(),
            self.min_counts(),
            on_fallback=trainer.warn_of_fallback,
            with_count_form=trainer.parts.layout.is_tiny,
        )
        trainer.note(self, ngrams=table.trie.sizes, parameters=parameters)
        return table

    def train(self, trainer: Trainer) -> Description:
        return {"kind": "ngram", "table": trainer.parts.table(self.name, self.table(trainer))}
