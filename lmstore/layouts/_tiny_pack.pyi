from collections.abc import Iterable

from lmstore.binding.source import Description
from lmstore.workspace.column import Array

PADDING: int
BLOCK_SIZE: int
CLASS_COUNT: int

def packed_widths(widths: Iterable[int]) -> int: ...
def pack_index(keys: Array, offsets: Array, level: Description) -> Array: ...

class BlockPacker:
    def __init__(self, level: Description, has_keys: bool) -> None: ...
    def pack(
        self, keys: Array, ranks: Array, counts: Array, contexts: Array, starts: Array
    ) -> tuple[Array, Array]: ...
