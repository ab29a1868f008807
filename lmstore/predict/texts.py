"""Text as a model's tokens, and tokens as text."""

import re
from collections.abc import Iterable, Sequence

from lmstore.tokens._lexicon import Lexicon
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPACE_WORD, spell, unspell

_SENTENCE_END = re.compile(rb"\n|(?<!\S)</?s>(?!\S)")
_CHARACTER = re.compile(r"(?<![^ ])<unk>(?![^ ])|.", re.DOTALL)


def tokenize(rules: TextRules, words: Lexicon, text: str | bytes) -> list[list[str]]:
    """The tokens of each sentence of a text. `words` decide on natural case."""
    if not isinstance(text, str | bytes):
        raise TypeError(f"expected text, not {type(text).__name__}")
    lines = re.sub(rb"\r+\n?", b"\n", unspell(text) if isinstance(text, str) else text)
    sentences = filter(bytes.strip, _SENTENCE_END.split(rules.sentences(lines, words)))
    return [tokens for sentence in sentences if (tokens := _tokens(rules, sentence))]


def _tokens(rules: TextRules, sentence: bytes) -> list[str]:
    if rules.subwords:
        return rules.subwords.pieces_of(sentence)
    words = list(map(spell, sentence.split()))
    if not rules.characters:
        return words
    return [each.replace(" ", spell(SPACE_WORD)) for each in _CHARACTER.findall(" ".join(words))]


def text_of(rules: TextRules, tokens: Iterable[str] | Iterable[Sequence[str]]) -> str:
    """The text of a list of tokens, or of a list of sentences that are each such a list."""
    given = list(tokens)
    is_nested = bool(given) and all(isinstance(each, list | tuple) for each in given)
    texts = [rules.kind.text_of(list(each)) for each in (given if is_nested else [given])]  # type: ignore[arg-type]
    if rules.prose and rules.kind.is_word:
        return spell(rules.prose.table.join(unspell("\n".join(texts))))
    return " ".join(texts)
