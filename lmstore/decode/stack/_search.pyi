from typing import Any

from lmstore.decode.stack._arcs import Arcs
from lmstore.predict._state import State

def search(
    arcs: Arcs, options: dict[str, Any], starts: list[tuple[int, float, float, State, int]]
) -> list[tuple[int, list[str], int, float, float, State, int]]: ...
