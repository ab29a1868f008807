from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

def read_plain_lines(
    lines: Iterator[tuple[int, str]],
    names: dict[str, int],
    words: dict[str, int],
    keys: list[str],
    rows: array[float],
) -> tuple[int, str] | None: ...
def sorted_nodes(
    first_links: NDArray[np.int64], targets: NDArray[np.int64]
) -> NDArray[np.int64]: ...
