"""Training text as one column of word ids."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lmstore.errors import InputError, warn
from lmstore.messages import Option
from lmstore.text._words import Words
from lmstore.text.parts import parts, tokenise
from lmstore.text.prose.cases import settle_cases
from lmstore.text.prose.survey import SAMPLE_BYTES, surveyed
from lmstore.text.shapes.faults import NO_BREAK_SPACE, joins_words, unsplit_space
from lmstore.text.sizes import TextSize
from lmstore.text.sources import TextSource, in_units
from lmstore.text.vocabulary import WordChoice
from lmstore.tokens._lexicon import Lexicon
from lmstore.tokens._tokenizer import Tokenizer
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import BOS, DOCUMENT, EOS, UNK
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

_MOST_UNSPELT = 0.1


@dataclass
class Corpus:
    """`ids` holds each sentence between <s> and </s>, and a mark after each document."""

    words: Words
    ids: Column
    notes: dict[str, int] = field(default_factory=dict)
    """What a model records about the reading."""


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


def learn_rules(source: TextSource | None, rules: TextRules) -> TextRules:
    """Rules for prose, with the abbreviations and the like that a sample of the text shows."""
    if source is None or rules.prose is None:
        return rules
    table = rules.prose.table
    sample = (
        table.unwrap_documents(block.text) if block.holds_documents else block.text
        for blocks in source.sample(SAMPLE_BYTES)
        for block in in_units(iter(blocks), rules)
    )
    return rules._replace(prose=surveyed(rules.prose, sample))


def read_corpus(
    space: Workspace,
    source: TextSource,
    rules: TextRules,
    choice: WordChoice,
    known: Words | None = None,
    most_tokens: int | None = None,
) -> Corpus:
    """Read the text once, then number its words by falling frequency.

    Words of prose that start a sentence take the case of any that are `known` or listed.
    """
    seen = Words() if choice.listed is None or rules.prose else choice.listed
    seen.growing = seen is not choice.listed
    first_ids, frequencies, spelt = space.column(np.uint32), np.zeros(0, np.int64), np.zeros(2, int)
    text = parts(source.inspected_files(rules, is_training=True), rules, choice.capitals_are_a_word)
    for ids, words, counts, tally in space.distribute(tokenise, text):
        spelt += tally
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
        if most_tokens is not None and len(first_ids) > most_tokens:
            raise InputError(f"{source.name} has over {most_tokens:,} tokens; give a part of it")
    frequencies = frequencies[: len(seen)]
    if not frequencies[BOS]:
        raise _no_text(source)
    if rules.kind.is_word and joins_words(seen.spellings()):
        source.inspector.warn_once("spaces", source.name, unsplit_space(NO_BREAK_SPACE))

    if rules.prose:
        seen, settled = settle_cases(rules.prose.table, seen, frequencies, known, choice.listed)
        words, new_ids = choice.apply(seen, np.bincount(settled, frequencies).astype(np.int64))
        new_ids = new_ids[settled]
    else:
        words, new_ids = choice.apply(seen, frequencies)
    with_mark, renumbered = np.append(new_ids, np.uint32(DOCUMENT)), space.shared_column(np.uint32)
    for part in space.map(
        lambda at: with_mark.take(first_ids[at], mode="clip"), chunks(len(first_ids))
    ):
        renumbered.append(part)
    has_labels = rules.prose and rules.prose.has_labels
    return Corpus(
        words, renumbered, _spelling_notes(source, rules, *spelt.tolist()) if has_labels else {}
    )


def _spelling_notes(
    source: TextSource, rules: TextRules, words: int, unspelt: int
) -> dict[str, int]:
    if unspelt > _MOST_UNSPELT * words:
        advice = "" if rules.language else "; " + Option("language") + " writes numbers out"
        share = f"{unspelt / words:.0%} of the words"
        warn(f"{source.name}: the labels cannot spell {share}, which become <unk>" + advice)
    return {"words_read": words, "unspelt": unspelt}


def _no_text(source: TextSource) -> InputError:
    return InputError(f"{source.name}: no text; expected one sentence a line")
