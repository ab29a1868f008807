import numpy as np
from numpy.typing import NDArray

def gather(
    values: NDArray[np.float32], places: NDArray[np.uint32], out: NDArray[np.float32]
) -> None: ...
