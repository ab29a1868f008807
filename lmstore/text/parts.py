"""Text in parts that can be tokenised apart, in any order and on any machine."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lmstore.text._words import Words
from lmstore.text.blocks import Block
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import DOCUMENT, UNK, UNKNOWN_IN_CAPITALS
from lmstore.workspace.column import Array

# <s> and </s> are shorter than this in every spelling that normalises to them.
_LONGEST_MARKER = 32


class Part(NamedTuple):
    """`lead` stands for the part of the line before the block, if it starts inside one."""

    block: Block
    lead: bytes
    rules: TextRules
    capitals_are_a_word: bool
    """Whether <UNK> is an ordinary word, and not another spelling of <unk>."""


class Tokenised(NamedTuple):
    """One part of a text as ids, with its own vocabulary and its words' frequencies."""

    ids: Array
    words: Words
    frequencies: Array
    spelt: tuple[int, int]
    """Of prose: how many words it has, and how many of them had no spelling."""


def parts(
    files: Iterable[Iterator[Block]], rules: TextRules, capitals_are_a_word: bool
) -> Iterator[Part]:
    for blocks in files:
        lead = b""
        for block in blocks:
            yield Part(block, lead, rules, capitals_are_a_word)
            _, newline, open_line = block.text.rpartition(b"\n")
            # A tokenizer's place in a line depends on the last word alone, and the space after it.
            last = b"".join(((b"" if newline else lead) + open_line).rsplit(None, 1)[-1:])
            lead = (last if len(last) < _LONGEST_MARKER else b"x") + b" " * open_line[-1:].isspace()
        # An empty line ends the file's last document.
        yield Part(Block(b"\n", "", 0), b"", rules, capitals_are_a_word)


def tokenise(part: Part) -> Tokenised:
    words = Words()
    words.growing = True
    tokenizer = Tokenizer(words, part.rules, is_training=True)
    tokenizer.encode(part.block._replace(text=part.lead))
    ids = np.frombuffer(tokenizer.encode(part.block), np.uint32)
    words.check()
    if not part.capitals_are_a_word and (twin := words.get(UNKNOWN_IN_CAPITALS)) is not None:
        ids = np.where(ids == twin, np.uint32(UNK), ids)
    frequencies = np.bincount(ids[ids != DOCUMENT], minlength=len(words))
    return Tokenised(ids, words, frequencies, (tokenizer.words, tokenizer.unspelt))
