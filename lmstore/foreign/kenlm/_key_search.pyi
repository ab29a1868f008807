from typing import final

from lmstore.workspace.column import Array

@final
class KeySet:
    def __init__(self, keys: Array, window: int = 0, window_bits: int = 0) -> None: ...
    def repeats(self) -> int: ...
    def search(
        self, word_starts: Array, words: Array, suffix_starts: Array, suffixes: Array
    ) -> Array: ...
