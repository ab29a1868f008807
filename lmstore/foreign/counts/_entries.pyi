from lmstore.text.blocks import Block
from lmstore.tokens._lexicon import Lexicon
from lmstore.workspace.column import Array

def parse_counts(
    block: Block, lexicon: Lexicon, capital_marks: bool
) -> tuple[Array, Array, Array]: ...
