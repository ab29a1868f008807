from typing import final

import numpy as np
from numpy.typing import NDArray

from lmstore.predict._engine import Engine
from lmstore.predict._state import State

@final
class Columns:
    def __init__(self, engine: Engine, words: NDArray[np.uint32], share: float) -> None: ...
    def fill(self, engine: Engine, state: State, out: NDArray[np.float32]) -> None: ...
