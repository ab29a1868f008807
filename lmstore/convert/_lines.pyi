from lmstore.text._lexicon import Lexicon
from lmstore.workspace.column import Array

def arpa_lines(
    lexicon: Lexicon, ids: Array, logprobs: Array, backoffs: Array, write_zeros: bool
) -> memoryview: ...
