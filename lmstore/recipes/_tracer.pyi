from typing import final

from lmstore.binding.source import ArraySource, Description
from lmstore.workspace.column import Array

@final
class Tracer:
    def __init__(
        self, source: ArraySource, description: Description, vocabulary_size: int
    ) -> None: ...
    @property
    def order(self) -> int: ...
    def trace(self, ids: Array, probabilities: Array, verdicts: Array) -> None: ...
