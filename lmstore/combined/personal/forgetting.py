"""Choose the tokens that must leave a user's file for a word to be gone.

Words are compared whatever their case and Unicode form, since the file may have been written
under other rules for text than today's, and a password must not survive on that account.
"""

import re
import unicodedata
from collections.abc import Iterable
from itertools import pairwise, product

from lmstore.combined.personal.journal import Forgotten
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, spell, unspell

_OUTER_PUNCTUATION = re.compile(r"^[\W_]+|[\W_]+$")


def forgotten_tokens(texts: list[str], rules: TextRules, known: Iterable[bytes]) -> Forgotten:
    """Of the `known` tokens, those that hold a word of `texts`, and the pairs that lie in one."""
    words = spell(rules.rewrite(unspell(" ".join(texts)))).split()
    wanted = set(map(_folded, words))
    spellings = {token: _text_of([token], rules) for token in known if token not in SPECIAL_WORDS}
    tokens = {token for token, text in spellings.items() for word in wanted if _holds(text, word)}
    if rules.kind.is_word:
        return tokens, set()
    pairs = {pair for word in words for way in _splits(word, rules) for pair in pairwise(way)}
    for word in wanted:
        inside = [token for token, text in spellings.items() if _lies_in(text, word)]
        pairs.update(
            pair for pair in product(inside, inside) if _lies_in(_text_of(pair, rules), word)
        )
    return tokens, pairs


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())


def _text_of(tokens: Iterable[bytes], rules: TextRules) -> str:
    return _folded(rules.kind.text_of(list(map(spell, tokens)))).strip()


def _holds(text: str, word: str) -> bool:
    """Whether the text is the word, alone or set off from the rest, as in "pin:1234,"."""
    # Forgetting a full stop must not take every word that has one.
    if word not in text or not any(map(str.isalnum, word)):
        return word == text
    padded = f" {text} "
    starts = (found.start() for found in re.finditer(f"(?={re.escape(word)})", padded))
    return any(
        not _run_together(padded[at - 1], word[0])
        and not _run_together(word[-1], padded[at + len(word)])
        for at in starts
    )


def _run_together(*letters: str) -> bool:
    """Chinese and Japanese have no spaces, so a word may end beside any of their letters."""
    return all(each.isalnum() and unicodedata.east_asian_width(each) != "W" for each in letters)


def _lies_in(text: str, word: str) -> bool:
    """A piece at either end of the word may have taken in the punctuation beside it."""
    return bool(text) and (_OUTER_PUNCTUATION.sub("", text) or text) in word


def _splits(word: str, rules: TextRules) -> list[list[bytes]]:
    """The word's tokens after a space and at the start of a line. These cover the pieces that
    are parts of a character, and so have no text of their own."""
    ways = [list(map(unspell, rules.kind.tokens_of([word])))]
    if subwords := rules.subwords:
        [pieces] = subwords.library.encode([unspell(word)])
        ways.append([subwords.spellings[piece] for piece in pieces])
    return ways
