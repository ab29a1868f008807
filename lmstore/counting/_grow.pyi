from enum import IntEnum

from lmstore.workspace.column import Array

NO_VALUES: int

class Payload(IntEnum):
    OCCURRENCE = 0
    COUNT = 1
    VALUES = 2

class Grower:
    @property
    def conflict(self) -> list[int] | None: ...
    def __init__(self, order: int, kind: Payload) -> None: ...
    def add(self, rows: Array, last: bool = False) -> list[tuple[Array, Array, Array]]: ...
