from lmstore.binding.source import Description
from lmstore.workspace.column import Array

PADDING: int
OFFSET_SHIFT: int

class BlockPacker:
    def __init__(self, level: Description, has_keys: bool, has_successors: bool) -> None: ...
    def pack(
        self, keys: Array, logprobs: Array, backoffs: Array, starts: Array
    ) -> tuple[Array, Array]: ...
