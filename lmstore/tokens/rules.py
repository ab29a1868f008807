"""How text becomes tokens. A model records its rules and applies them to every query."""

import unicodedata
from typing import TYPE_CHECKING, Any, NamedTuple

from lmstore.errors import check_choice
from lmstore.tokens.kinds import KINDS, TokenKind
from lmstore.tokens.special import spell, unspell

if TYPE_CHECKING:
    from lmstore.tokens.subwords import Subwords

TOKEN_KINDS = tuple(KINDS)
NORMAL_FORMS = ("NFC", "NFD", "NFKC", "NFKD")


class TextRules(NamedTuple):
    tokens: str = "word"
    lowercase: bool = False
    normalize: Any = None
    subwords: "Subwords | None" = None
    """The tokenizer, if `tokens` is "subword"."""

    def checked(self) -> "TextRules":
        if self.subwords is None:
            check_choice("--tokens", self.tokens, TOKEN_KINDS)
        form = None if self.normalize is None else str(self.normalize).upper()
        if form is not None:
            check_choice("--normalize", form, NORMAL_FORMS)
        return TextRules(self.tokens, bool(self.lowercase), form, self.subwords)

    def described(self) -> dict[str, Any]:
        """The rules as a manifest records them. The tokenizer's file is an array."""
        return {"tokens": self.tokens, "lowercase": self.lowercase, "normalize": self.normalize}

    @property
    def kind(self) -> TokenKind:
        return self.subwords or KINDS[self.tokens]

    @property
    def for_tokens(self) -> "TextRules":
        """The rules for a file whose text is already split into tokens."""
        return self if self.kind.follows_text_rules else TextRules()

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
        kind = self.kind
        return kind.spelled(self.rewrite(word) if kind.follows_text_rules else word)

    def _normal(self, text: str) -> str:
        return unicodedata.normalize(self.normalize, text) if self.normalize else text
