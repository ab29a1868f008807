from lmstore.text._lexicon import Lexicon
from lmstore.text.decoding import Block
from lmstore.text.rules import TextRules

class Tokenizer:
    def __init__(self, lexicon: Lexicon, rules: TextRules) -> None: ...
    def encode(self, block: Block) -> bytes: ...
