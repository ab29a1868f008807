import numpy as np
from numpy.typing import NDArray

from lmstore.decode.stack.lattice import Source
from lmstore.predict._engine import Engine

LONGEST_WORD: int
LONGEST_UNKNOWN_WORD: int

class Arcs:
    @property
    def engine(self) -> Engine: ...

class SourceArcs(Arcs):
    def __init__(self, engine: Engine, source: Source) -> None: ...

class Speller:
    @property
    def engine(self) -> Engine: ...
    def __init__(self, engine: Engine) -> None: ...

class TextArcs(Arcs):
    def __init__(
        self, speller: Speller, text: str, length: int, spelled: bytes, offsets: NDArray[np.uint32]
    ) -> None: ...
    def leaving(self, position: int) -> list[tuple[int, float]]: ...
