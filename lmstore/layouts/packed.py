"""Arrays on their way into a store."""

from dataclasses import dataclass, field

from lmstore.layouts.codebook import Codebook
from lmstore.layouts.source import Description
from lmstore.workspace.column import Array, Column


@dataclass
class Packed:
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
