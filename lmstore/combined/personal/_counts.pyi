from typing import final

from lmstore.text._words import Words

MOST_COUNTED_ORDER: int

@final
class Counts:
    clock: int
    added: int
    def __init__(
        self,
        order: int,
        words: Words | None = None,
        sizes: list[int] | None = None,
        entries: memoryview | bytes | None = None,
    ) -> None: ...
    @property
    def order(self) -> int: ...
    @property
    def words(self) -> Words: ...
    @property
    def ngrams(self) -> int: ...
    def check(self) -> None: ...
