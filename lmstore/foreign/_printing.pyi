from lmstore.tokens._lexicon import Lexicon
from lmstore.workspace.column import Array

BACKOFF: int

def arpa_lines(
    lexicon: Lexicon, ids: Array, logprobs: Array, backoffs: Array, write_zeros: bool
) -> memoryview: ...
def count_lines(lexicon: Lexicon, ids: Array, counts: Array) -> memoryview: ...
def arc_lines(
    lexicon: Lexicon, sources: Array, targets: Array, labels: Array, costs: Array, backoff: bytes
) -> memoryview: ...
