"""What a token is: a word, a character or a subword piece. Each kind answers the same questions."""

from collections.abc import Sequence

from lmstore.tokens.special import SPACE_WORD, spell


class TokenKind:
    """The interface, and its plainest case: a token is a word between white space."""

    name = "word"
    unit = "word"
    """What messages call one token."""
    is_word = True
    needs_whole_lines = False
    """Whether a line's tokens are known only when all of it has arrived."""
    follows_text_rules = True
    """Whether a token that is given on its own is lower-cased and normalised as text is."""
    extra_words: tuple[bytes, ...] = ()
    """The tokens that every vocabulary needs, besides <unk>, <s> and </s>."""

    def spelled(self, token: bytes) -> bytes:
        """The vocabulary's spelling of a token that holds white space."""
        return token

    def tokens_of(self, words: Sequence[str]) -> Sequence[str]:
        """The tokens of some words in the middle of a sentence."""
        return words

    def text_of(self, tokens: Sequence[str]) -> str:
        """The text that some tokens spell."""
        return " ".join(tokens)


class Characters(TokenKind):
    """A token is a code point, and <space> stands between two words."""

    name, unit, is_word, extra_words = "char", "character", False, (SPACE_WORD,)

    def spelled(self, token: bytes) -> bytes:
        return SPACE_WORD if token.isspace() else token

    def tokens_of(self, words: Sequence[str]) -> Sequence[str]:
        return " ".join(words)

    def text_of(self, tokens: Sequence[str]) -> str:
        return "".join(" " if token == spell(SPACE_WORD) else token for token in tokens)


KINDS = {kind.name: kind for kind in (TokenKind(), Characters())}
