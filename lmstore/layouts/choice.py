"""The layouts by name."""

from dataclasses import dataclass

from lmstore.binding.source import ArraySource, Description
from lmstore.errors import OptionError, check_choice, check_range
from lmstore.layouts import compact, fast, tiny, tiny_unpack
from lmstore.layouts.codebook import Codebooks, make_codebooks
from lmstore.layouts.packed import Packed
from lmstore.limits import MAX_BITS, MIN_BITS
from lmstore.messages import Option
from lmstore.smoothing.table import BackoffTable
from lmstore.text._words import Words
from lmstore.workspace.space import Workspace

_MODULES = {"fast": fast, "compact": compact, "tiny": tiny_unpack}
NO_COUNTS = (
    "the tiny layout stores counts, and this model has none; use "
    + Option("layout", "compact")
    + ", or train it from its text or its counts"
)


@dataclass(frozen=True)
class Layout:
    name: str = "fast"
    bits: int | None = None

    @classmethod
    def chosen(cls, name: str | None, bits: int | None, small: bool = False) -> "Layout":
        """Whoever asks for fewer bits or a size, and names no layout, wants the compact one."""
        if bits is not None:
            check_range(Option("bits"), bits, MIN_BITS, MAX_BITS)
        name = name or ("compact" if bits or small else "fast")
        check_choice(Option("layout"), name, _MODULES)
        if name == "tiny" and bits:
            raise OptionError(
                "the tiny layout is exact, so "
                + Option("bits")
                + " needs "
                + Option("layout", ("compact", "fast"))
            )
        return cls(name, None if bits is None else int(bits))

    @property
    def is_tiny(self) -> bool:
        return self.name == "tiny"

    @property
    def is_small(self) -> bool:
        """Whether it is for those who would rather save bytes than time."""
        return self.name != "fast"

    def pack(self, table: BackoffTable, prefix: str, codebooks: Codebooks | None = None) -> Packed:
        packed = Packed(
            {
                "kind": "ngram",
                "layout": self.name,
                "bits": self.bits,
                "arrays": prefix,
                "levels": [],
            }
        )
        if not table.trie.linked:
            packed.description["linked"] = False
        if not self.is_tiny:
            _MODULES[self.name].pack(table, codebooks or make_codebooks(table, self.bits), packed)
        elif table.count_form:
            tiny.pack(table, table.count_form, packed)
        else:
            raise OptionError(NO_COUNTS)
        return packed


def unpack(
    space: Workspace, source: ArraySource, description: Description, words: Words
) -> BackoffTable:
    table: BackoffTable = _MODULES[description["layout"]].unpack(space, source, description, words)
    return table
