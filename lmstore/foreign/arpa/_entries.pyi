from enum import IntEnum

from lmstore.foreign.importing import ImportOptions
from lmstore.tokens._lexicon import Lexicon
from lmstore.workspace.column import Array

class Fault(IntEnum):
    NONE = 0
    NOT_A_NUMBER = 1
    TOO_FEW_WORDS = 2
    TOO_MANY_FIELDS = 3
    UNKNOWN_WORD = 4
    LONG_WORD = 5
    NOT_A_LOGARITHM = 6

class Entries:
    rows: Array
    rounded_down: int
    ignored_weights: int
    fault: Fault
    fault_start: int
    fault_end: int
    def __init__(
        self, text: bytes, lexicon: Lexicon, words: int, order: int, options: ImportOptions
    ) -> None: ...
