from lmstore.binding._mapped import Scorer
from lmstore.binding.source import ArraySource, Description
from lmstore.recipes._component import Component
from lmstore.workspace.column import Array

class RecipeScorer(Scorer):
    def __init__(
        self, source: ArraySource, description: Description, vocabulary_size: int
    ) -> None: ...
    @property
    def root(self) -> Component: ...
    def trace(self, ids: Array, probabilities: Array, verdicts: Array) -> None: ...
