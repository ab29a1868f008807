from typing import Any

from numpy.typing import NDArray

from lmstore.predict._engine import Engine
from lmstore.predict._state import State

_Words = tuple[str, ...]
_Spans = tuple[tuple[int, int], ...]
_Confidences = tuple[float, ...]

def default_options() -> dict[str, Any]: ...

class Tables:
    def __init__(
        self, engine: Engine, labels: list[bytes], spellings: list[bytes], blank: int | None
    ) -> None: ...
    @property
    def engine(self) -> Engine: ...
    @property
    def unit(self) -> str: ...
    @property
    def separator(self) -> str: ...

class Hotwords:
    def __init__(self, tables: Tables, phrases: list[bytes]) -> None: ...

class Search:
    def __init__(
        self,
        tables: Tables,
        options: dict[str, Any],
        hotwords: Hotwords | None,
        state: State | None,
    ) -> None: ...
    def push(self, frames: NDArray[Any]) -> bool: ...
    def take_settled(self) -> list[tuple[str, tuple[int, int], float]]: ...
    def guess(self) -> tuple[_Words, _Spans, _Confidences, float, float]: ...
    def finish(self) -> list[tuple[_Words, _Spans, _Confidences, float, float, State]]: ...
