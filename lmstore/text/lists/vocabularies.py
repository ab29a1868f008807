"""Read the vocabulary that a caller gives, as a file or as strings."""

import os

from lmstore.errors import InputError
from lmstore.limits import MAX_TOKEN_BYTES
from lmstore.text._words import Words
from lmstore.text.blocks import read_lines
from lmstore.text.compression import display_name
from lmstore.text.lists.words import given_strings, given_words, listed_words
from lmstore.text.vocabulary import SPECIALS, WordList
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import UNKNOWN_IN_CAPITALS, unspell


def read_word_list(
    source: WordList, rules: TextRules, encoding: str | None, capitals_are_a_word: bool = False
) -> Words:
    """The words of a vocabulary file or of a caller's list, spelled as `rules` spell text."""
    kind, rules = rules.kind, rules.for_tokens
    if isinstance(source, str | os.PathLike):
        name = display_name(source)
        rows = listed_words([line for _, line in read_lines(source, encoding)], name)
    else:
        name = "the vocabulary"
        rows = given_words([rules.token(unspell(word)) for word in given_strings(source, name)])
    words = Words()
    for number, row in rows.items():
        for word in rules.rewrite(b" ".join(row)).split():
            if len(word) > MAX_TOKEN_BYTES:
                raise InputError.at(
                    name, number, f"a word is longer than the limit of {MAX_TOKEN_BYTES:,} bytes"
                )
            if capitals_are_a_word or word != UNKNOWN_IN_CAPITALS:
                words.add(word)
    if len(words) == SPECIALS:
        raise InputError(f"{name}: no words; a vocabulary lists one word a line")
    for word in kind.extra_words:
        words.add(word)
    return words
