"""How text becomes tokens. A model records its rules and applies them to every query."""

import unicodedata
from typing import Any, NamedTuple

from lmstore.errors import check_choice
from lmstore.tokens.special import SPACE_WORD, spell, unspell

TOKEN_KINDS = ("word", "char")
NORMAL_FORMS = ("NFC", "NFD", "NFKC", "NFKD")


class TextRules(NamedTuple):
    tokens: str = "word"
    lowercase: bool = False
    normalize: Any = None

    def checked(self) -> "TextRules":
        check_choice("--tokens", self.tokens, TOKEN_KINDS)
        form = None if self.normalize is None else str(self.normalize).upper()
        if form is not None:
            check_choice("--normalize", form, NORMAL_FORMS)
        return TextRules(self.tokens, bool(self.lowercase), form)

    @property
    def characters(self) -> bool:
        return self.tokens == "char"

    @property
    def rewrites(self) -> bool:
        return self.lowercase or self.normalize is not None

    def rewrite(self, text: bytes) -> bytes:
        if not self.rewrites:
            return text
        if text.isascii():
            return text.lower() if self.lowercase else text
        rewritten = self._normal(spell(text))
        # Lower-casing can undo a normal form, and a normal form can bring in capitals.
        return unspell(self._normal(rewritten.lower()) if self.lowercase else rewritten)

    def token(self, word: bytes) -> bytes:
        """The vocabulary's spelling of one token of a query."""
        return SPACE_WORD if self.characters and word.isspace() else self.rewrite(word)

    def _normal(self, text: str) -> str:
        return unicodedata.normalize(self.normalize, text) if self.normalize else text
