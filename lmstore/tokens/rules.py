"""How text becomes tokens. A model records its rules and applies them to every query."""

import os
import unicodedata
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from lmstore.errors import OptionError, check_choice
from lmstore.messages import Option
from lmstore.tokens.kinds import KINDS, TokenKind
from lmstore.tokens.special import spell, unspell

if TYPE_CHECKING:
    from lmstore.tokens.subwords import Subwords

TokenizerSource: TypeAlias = "str | os.PathLike[str] | Subwords"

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
            check_choice(Option("tokens"), self.tokens, TOKEN_KINDS)
        form = None if self.normalize is None else str(self.normalize).upper()
        if form is not None:
            check_choice(Option("normalize"), form, NORMAL_FORMS)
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


NO_RULES = TextRules()


def given_rules(
    tokenizer: "TokenizerSource | None" = None,
    tokens: str | None = None,
    lowercase: bool | None = False,
    normalize: str | None = None,
) -> TextRules:
    """Check the options that say how text becomes tokens, and return them as rules."""
    subwords = read_tokenizer(tokenizer)
    if subwords and tokens not in (None, subwords.name):
        raise OptionError(
            Option("tokenizer") + " makes pieces, so cannot go with " + Option("tokens", tokens)
        )
    if tokens is None:
        tokens = subwords.name if subwords else NO_RULES.tokens
    return TextRules(tokens, bool(lowercase), normalize, subwords).checked()


def read_tokenizer(tokenizer: "TokenizerSource | None") -> "Subwords | None":
    """Load the tokenizer that a user has named, if any."""
    if tokenizer is None:
        return None
    from lmstore.tokens.subwords import Subwords

    if not isinstance(tokenizer, Subwords | str | os.PathLike):
        raise OptionError(
            Option("tokenizer") + " must be the path of a SentencePiece model or a "
            f"tokenizer.json, not a {type(tokenizer).__name__}"
        )
    return tokenizer if isinstance(tokenizer, Subwords) else Subwords.read(tokenizer)
