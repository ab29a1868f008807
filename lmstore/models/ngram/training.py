from dataclasses import dataclass

from lmstore.layouts.source import Description
from lmstore.limits import MAX_ORDER
from lmstore.models.estimated import Estimated
from lmstore.models.spec import whole
from lmstore.models.workshop import Workshop
from lmstore.smoothing.estimate import estimate
from lmstore.smoothing.table import BackoffTable


@dataclass(kw_only=True)
class Spec(Estimated):
    order: int = whole(3, 1, MAX_ORDER)

    @property
    def levels(self) -> int:
        return self.order

    def reach(self, parts: list[float]) -> float:
        return self.order - 1

    def table(self, shop: Workshop) -> BackoffTable:
        # The dev text is left for the weights of whatever this is a part of.
        table, parameters = estimate(
            shop.counts(self.order),
            self.estimator(),
            self.min_counts(),
            on_fallback=shop.warn_of_fallback,
        )
        shop.note(self, ngrams=table.trie.sizes, parameters=parameters)
        return table

    def train(self, shop: Workshop) -> Description:
        return {"kind": "ngram", "table": shop.parts.table(self.name, self.table(shop))}
