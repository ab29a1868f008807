from collections.abc import Sized
from typing import final

from lmstore.binding._mapped import MappedModel
from lmstore.combined.personal._counts import Counts
from lmstore.text._words import Words

@final
class User:
    shares: list[list[float]]
    tokens: int
    tokens_per_tick: int
    def __init__(self, counts: Counts, base: MappedModel | None) -> None: ...
    @property
    def counts(self) -> Counts: ...
    @property
    def extras(self) -> Sized: ...
    def learn(self, words: Words, ids: memoryview, fits: bool) -> None: ...
    def add_words(self, words: Words) -> None: ...
