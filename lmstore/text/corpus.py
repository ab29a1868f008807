"""Training text as one column of word ids."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmstore.errors import InputError, warn
from lmstore.text._lexicon import Lexicon
from lmstore.text._tokenizer import Tokenizer
from lmstore.text._words import Words
from lmstore.text.rules import TextRules
from lmstore.text.sources import TextSource
from lmstore.text.special import BOS, DOCUMENT
from lmstore.text.vocabulary import WordChoice
from lmstore.workspace.column import Array, Column
from lmstore.workspace.space import Workspace


@dataclass
class Corpus:
    """`ids` holds each sentence between <s> and </s>, and a mark after each document."""

    words: Words
    ids: Column


def read_ids(source: TextSource, lexicon: Lexicon, rules: TextRules) -> Iterator[Array]:
    """The text as runs of ids. A file's end is a document's end."""
    any_sentence = False
    for blocks in source.files():
        tokenizer = Tokenizer(lexicon, rules)
        for block in blocks:
            ids = np.frombuffer(tokenizer.encode(block), np.uint32)
            any_sentence = any_sentence or bool((ids == BOS).any())
            yield ids
        yield np.array([DOCUMENT], np.uint32)
    if not any_sentence:
        raise InputError(f"{source.name}: no text; expected one sentence a line")


def read_corpus(
    space: Workspace, source: TextSource, rules: TextRules, choice: WordChoice
) -> Corpus:
    """Read the text once, then number its words by falling frequency."""
    seen = Words() if choice.listed is None else choice.listed
    seen.growing = choice.listed is None
    first_ids = space.column(np.uint32)
    frequencies = np.zeros(0, np.int64)
    for ids in read_ids(source, seen, rules):
        seen.check()
        if len(frequencies) < len(seen):
            frequencies = np.pad(frequencies, (0, 2 * len(seen) - len(frequencies)))
        np.add.at(frequencies, ids[ids != DOCUMENT], 1)
        first_ids.append(ids)
    frequencies = frequencies[: len(seen)]

    if not rules.characters and "\N{NO-BREAK SPACE}".encode() in seen.spellings():
        warn(
            f"{source.name}: no-break spaces do not split words; --normalize NFKC makes them do so"
        )

    words, new_ids = choice.apply(seen, frequencies)
    with_mark = np.append(new_ids, np.uint32(DOCUMENT))
    return Corpus(
        words, space.compute(np.uint32, lambda ids: with_mark.take(ids, mode="clip"), first_ids)
    )
