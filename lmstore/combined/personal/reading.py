"""Turn what a caller gives to `learn`, `add_words` and `forget` into tokens."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from lmstore.combined.personal.journal import Forgotten
from lmstore.combined.personal.records import Entry
from lmstore.errors import InputError
from lmstore.text._words import Words
from lmstore.text.blocks import Block, in_whole_lines
from lmstore.text.sources import Text, TextSource
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import SPECIAL_WORDS, spell, unspell

# A long text ends with an entry of about this size, which is enough to fit the shares on.
_LAST_ENTRY_BYTES = 1 << 14


def sentence_entries(
    text: Text | bytes, rules: TextRules, field: str | int | None, encoding: str | None
) -> Iterator[Entry]:
    """A string is the text itself, and not the name of a file."""
    if isinstance(text, str) and field is None and len(text) < _LAST_ENTRY_BYTES:
        lines = re.sub(rb"\r\n?", b"\n", unspell(text.removeprefix("\ufeff"))).replace(b"\0", b" ")
        blocks: Iterable[Block] = [Block(lines + b"\n", "the text", 1)]
    else:
        blocks = _blocks(text, rules, field, encoding)
    for block in blocks:
        words = Words()
        words.growing = True
        ids = memoryview(Tokenizer(words, rules, is_training=True).encode(block)).cast("I")
        words.check()
        if len(words) > len(SPECIAL_WORDS):
            yield Entry(words, ids)


def _blocks(
    text: Text | bytes, rules: TextRules, field: str | int | None, encoding: str | None
) -> Iterator[Block]:
    if isinstance(text, str | bytes):
        # On its own or in a list, a string may be taken for the name of a file.
        text = [[spell(text) if isinstance(text, bytes) else text]]
    source = TextSource(text, encoding, field=field)
    waiting = None
    for blocks in source.inspected_files(rules):
        for block in in_whole_lines(blocks):
            yield from [waiting] if waiting else []
            waiting = block
    if waiting:
        cut = waiting.text.rfind(b"\n", 0, max(len(waiting.text) - _LAST_ENTRY_BYTES, 0)) + 1
        yield waiting._replace(text=waiting.text[:cut])
        lines = waiting.text.count(b"\n", 0, cut)
        yield waiting._replace(text=waiting.text[cut:], line=waiting.line + lines)


def _as_texts(words: str | Iterable[str]) -> list[str]:
    texts = [words] if isinstance(words, str) else list(words)
    if not all(isinstance(text, str) for text in texts):
        raise InputError("words must be strings")
    return texts


def word_entries(words: str | Iterable[str], rules: TextRules) -> Iterator[Entry]:
    """A model of characters or pieces has no place for a word, so it learns each as a sentence."""
    texts = _as_texts(words)
    for entry in sentence_entries([[text] for text in texts], rules, None, None):
        yield entry._replace(ids=None) if rules.kind.is_word else entry


def forgotten_tokens(
    words: str | Iterable[str], rules: TextRules, known: Iterable[bytes]
) -> Forgotten:
    """What must go for these words to be gone, of the tokens that the user has."""
    wanted = rules.rewrite(unspell(" ".join(_as_texts(words)))).split()
    if not rules.kind.is_word:
        return _tokens_spelling(wanted, rules)
    return {
        token for token in known for word in wanted if word in token and _is_only(word, token)
    }, set()


def _is_only(word: bytes, token: bytes) -> bool:
    """Whether the token is the word, alone or set off by punctuation, as in "pin:1234,"."""
    # Forgetting a full stop must not take every word that has one.
    if not any(map(str.isalnum, spell(word))):
        return word == token
    return bool(re.search(rf"(?<![^\W_]){re.escape(spell(word))}(?![^\W_])", spell(token)))


def _tokens_spelling(words: list[bytes], rules: TextRules) -> Forgotten:
    """For a model of characters or pieces: the tokens that are one of the words, and the
    pairs of tokens that are side by side within one."""
    tokens, pairs = set[bytes](), set[tuple[bytes, bytes]]()
    for word in words:
        ways = [list(map(unspell, rules.kind.tokens_of([spell(word)])))]
        if subwords := rules.subwords:
            # At the start of a line, it may be split in another way.
            ways.append([subwords.spellings[piece] for piece in subwords.library.encode([word])[0]])
        for way in ways:
            tokens.update(way if len(way) == 1 else ())
            pairs.update(pairwise(way))
    return tokens, pairs
