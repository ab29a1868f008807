"""How text becomes tokens. A model records its rules and applies them to every query."""

import os
import re
import unicodedata
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from lmstore.errors import OptionError, check_choice
from lmstore.messages import Option
from lmstore.tokens.kinds import KINDS, TokenKind
from lmstore.tokens.special import spell, unspell

if TYPE_CHECKING:
    from lmstore.tokens._lexicon import Lexicon
    from lmstore.tokens.prose import Prose
    from lmstore.tokens.subwords import Subwords

TokenizerSource: TypeAlias = "str | os.PathLike[str] | Subwords"

TOKEN_KINDS = tuple(KINDS)
NORMAL_FORMS = ("NFC", "NFD", "NFKC", "NFKD")
TABLE_ARRAY = "text/table"
_LANGUAGE = r"[a-z]{2,3}(-[A-Za-z0-9]{2,8})?"


class TextRules(NamedTuple):
    tokens: str = "word"
    lowercase: bool = False
    normalize: Any = None
    subwords: "Subwords | None" = None
    """The tokenizer, if `tokens` is "subword"."""
    language: str | None = None
    prose: "Prose | None" = None
    """If the model takes raw prose, the table that has all of these rules."""

    def checked(self) -> "TextRules":
        if self.subwords is None:
            check_choice(Option("tokens"), self.tokens, TOKEN_KINDS)
        form = None if self.normalize is None else str(self.normalize).upper()
        if form is not None:
            check_choice(Option("normalize"), form, NORMAL_FORMS)
        language = None if self.language is None else _checked_language(self.language)
        return self._replace(lowercase=bool(self.lowercase), normalize=form, language=language)

    def described(self) -> dict[str, Any]:
        """The rules as a manifest records them. The tokenizer's file and the table are arrays."""
        first = {"tokens": self.tokens, "lowercase": self.lowercase, "normalize": self.normalize}
        later = {"language": self.language, "prose": self.prose is not None}
        return first | {name: value for name, value in later.items() if value}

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
    def is_turkic(self) -> bool:
        return is_turkic(self.language)

    @property
    def rewrites(self) -> bool:
        return self.lowercase or self.normalize is not None

    @property
    def needs_whole_lines(self) -> bool:
        return self.prose is not None or self.kind.needs_whole_lines

    def rewrite(self, text: bytes) -> bytes:
        """Apply every rule that does not split text."""
        if self.prose:
            return self.prose.table.rewrite(text)
        if not self.rewrites:
            return text
        if text.isascii() and not self.is_turkic:
            return text.lower() if self.lowercase else text
        rewritten = self._normal(spell(text))
        # Lower-casing can undo a normal form, and a normal form can bring in capitals.
        return unspell(self._normal(self.lowered(rewritten)) if self.lowercase else rewritten)

    def sentences(self, text: bytes, words: "Lexicon | None") -> bytes:
        """Apply all the rules, and leave a sentence a line. `words` decide on natural case."""
        return self.prose.table.sentences(text, words) if self.prose else self.rewrite(text)

    def token(self, word: bytes) -> bytes:
        """The vocabulary's spelling of one token of a query."""
        kind = self.kind
        return kind.spelled(self.rewrite(word) if kind.follows_text_rules else word)

    def lowered(self, text: str) -> str:
        """The text in lower case, as its language has that."""
        if self.is_turkic:
            text = text.replace("I\u0307", "i").replace("\u0130", "i").replace("I", "\u0131")
        return text.lower()

    def _normal(self, text: str) -> str:
        return unicodedata.normalize(self.normalize, text) if self.normalize else text


NO_RULES = TextRules()


def is_turkic(language: str | None) -> bool:
    """Whether I and i are two letters in this language, each with both cases."""
    return (language or "").partition("-")[0] in ("tr", "az")


def _checked_language(given: object) -> str:
    first, dash, region = str(given).replace("_", "-").partition("-")
    language = first.lower() + dash + (region.upper() if len(region) == 2 else region)
    if not isinstance(given, str) or not re.fullmatch(_LANGUAGE, language):
        raise OptionError(
            Option("language") + f" must be a code such as en or pt-BR, not {given!r}"
        )
    return language


def given_rules(
    tokenizer: "TokenizerSource | None" = None,
    tokens: str | None = None,
    lowercase: bool | None = False,
    normalize: str | None = None,
    language: str | None = None,
) -> TextRules:
    """Check the options that say how text becomes tokens, and return them as rules."""
    subwords = read_tokenizer(tokenizer)
    if subwords and tokens not in (None, subwords.name):
        raise OptionError(
            Option("tokenizer") + " makes pieces, so cannot go with " + Option("tokens", tokens)
        )
    if tokens is None:
        tokens = subwords.name if subwords else NO_RULES.tokens
    return TextRules(tokens, bool(lowercase), normalize, subwords, language).checked()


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
