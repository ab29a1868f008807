from collections.abc import Callable, Sequence
from typing import final

@final
class WordPieces:
    def __new__(cls, encode: Callable[[bytes], Sequence[int]]) -> WordPieces: ...
    def of_line(self, line: bytes) -> Sequence[int]: ...
