from typing import Protocol

from lmstore.tokens._lexicon import Lexicon
from lmstore.tokens.rules import TextRules

class _Block(Protocol):
    @property
    def text(self) -> bytes: ...
    @property
    def holds_documents(self) -> bool: ...
    def error(self, offset: int, cause: str) -> Exception: ...

class Tokenizer:
    words: int
    unspelt: int
    def __init__(
        self,
        lexicon: Lexicon,
        rules: TextRules,
        is_training: bool = False,
        cases: Lexicon | None = None,
    ) -> None: ...
    def encode(self, block: _Block) -> bytes: ...

def count_line_ends(text: bytes) -> int: ...
