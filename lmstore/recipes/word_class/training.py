"""Train a class model, which predicts a word by way of word classes."""

from dataclasses import dataclass

from lmstore.limits import MAX_ORDER
from lmstore.recipes.chain.training import Chain, Feature
from lmstore.recipes.spec import one_of, whole


@dataclass(kw_only=True)
class Spec(Chain):
    """The keys of a `word-class` component.

    The model is p(w | G(w)) p(G(w) | the classes before it), where G(w) is a word's class, or the
    same with classes on one side alone.
    """

    order: int = whole(2, 1, MAX_ORDER)
    sides: str = one_of("both", "history", "word")

    def added_features(self) -> list[list[Feature]]:
        return [[(distance, self.sides != "word")] for distance in range(1, self.order)]

    def sides_clustered(self) -> str:
        return self.sides

    def predicts_class(self) -> bool:
        return self.sides != "history"
