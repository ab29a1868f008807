"""Training text as one column of word ids."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmstore.errors import InputError
from lmstore.text._words import Words
from lmstore.text.parts import parts, tokenise
from lmstore.text.shapes.faults import NO_BREAK_SPACE, joins_words, unsplit_space
from lmstore.text.sizes import TextSize
from lmstore.text.sources import TextSource
from lmstore.text.vocabulary import WordChoice
from lmstore.tokens._lexicon import Lexicon
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import BOS, DOCUMENT, EOS, UNK
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace


@dataclass
class Corpus:
    """`ids` holds each sentence between <s> and </s>, and a mark after each document."""

    words: Words
    ids: Column


def read_ids(
    source: TextSource, lexicon: Lexicon, rules: TextRules, size: TextSize | None = None
) -> Iterator[Array]:
    """The text as runs of ids. A file's end is a document's end. The text is added to `size`."""
    any_sentence = False
    for blocks in source.inspected_files(rules):
        tokenizer = Tokenizer(lexicon, rules)
        for block in blocks:
            ids = np.frombuffer(tokenizer.encode(block), np.uint32)
            if size is not None:
                size.add(block.text)
            any_sentence = any_sentence or bool((ids == BOS).any())
            yield ids
        yield np.array([DOCUMENT], np.uint32)
    if not any_sentence:
        raise _no_text(source)


def read_corpus(
    space: Workspace, source: TextSource, rules: TextRules, choice: WordChoice
) -> Corpus:
    """Read the text once, then number its words by falling frequency."""
    seen = Words() if choice.listed is None else choice.listed
    seen.growing = choice.listed is None
    first_ids, frequencies = space.column(np.uint32), np.zeros(0, np.int64)
    text = parts(source.inspected_files(rules), rules, choice.capitals_are_a_word)
    for ids, words, counts in space.distribute(tokenise, text):
        # The special words are in every vocabulary, whether they are used or not.
        used = np.flatnonzero(np.maximum(counts, np.arange(len(counts)) <= EOS)).astype(np.uint32)
        places = np.full(len(words) + 1, DOCUMENT, np.uint32)
        chosen = words if len(used) == len(words) else words.select(used)
        places[used] = np.maximum(chosen.ids_in(seen), UNK)
        seen.check()
        space.hold_vocabulary(len(seen))
        if len(frequencies) < len(seen):
            frequencies = np.pad(frequencies, (0, 2 * len(seen) - len(frequencies)))
        np.add.at(frequencies, places[used], counts[used])
        first_ids.append(places.take(ids, mode="clip"))
    frequencies = frequencies[: len(seen)]
    if not frequencies[BOS]:
        raise _no_text(source)
    if rules.kind.is_word and joins_words(seen.spellings()):
        source.inspector.warn_once("spaces", source.name, unsplit_space(NO_BREAK_SPACE))

    words, new_ids = choice.apply(seen, frequencies)
    with_mark, renumbered = np.append(new_ids, np.uint32(DOCUMENT)), space.shared_column(np.uint32)
    for part in space.map(
        lambda at: with_mark.take(first_ids[at], mode="clip"), chunks(len(first_ids))
    ):
        renumbered.append(part)
    return Corpus(words, renumbered)


def _no_text(source: TextSource) -> InputError:
    return InputError(f"{source.name}: no text; expected one sentence a line")
