"""Arrays on their way into a store."""

from dataclasses import dataclass, field

import numpy as np

from lmstore.binding.source import Description
from lmstore.errors import ModelFileError
from lmstore.layouts.codebook import Codebook
from lmstore.workspace.column import Array, Column

# What a scorer decodes an entry to: its word or key, log probability, weight and successors.
ENTRY_TYPES = (np.uint32, np.float32, np.float32, np.uint32)


@dataclass
class Packed:
    """It is an ArraySource too, so that a model can be tried before it is written."""

    description: Description
    arrays: dict[str, Column | Array] = field(default_factory=dict)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    def add(self, name: str, array: Column | Array) -> None:
        self.arrays[f"{self.description['arrays']}/{name}"] = array

    def add_codebook(self, name: str, codebook: Codebook | None) -> int:
        """Keep its table, if it has one, and return the width of its codes."""
        if codebook is None:
            return 0
        if codebook.values is not None:
            self.add(name, codebook.values)
        return codebook.bits

    def array(self, name: str) -> memoryview:
        array = self.arrays[name]
        return array.mapped() if isinstance(array, Column) else array.view(np.uint8).data

    checked_array = array

    def damaged(self, cause: str, maybe_newer: bool = False) -> ModelFileError:
        return ModelFileError(f"the model being built is not whole: {cause}")

    def release(self) -> None:
        pass
