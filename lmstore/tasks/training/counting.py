"""Make one count table from what a user gives: text, count files, and a model to update."""

import os
from dataclasses import dataclass

import numpy as np

from lmstore.counting.combine import combine
from lmstore.counting.counts import CountTable, count_ngrams
from lmstore.errors import OptionError, warn
from lmstore.foreign.counts.files import read_counts
from lmstore.foreign.counts.layout import looks_like_counts
from lmstore.layouts.counts import pack_counts
from lmstore.layouts.packed import Packed
from lmstore.messages import Option
from lmstore.output import StrPath
from lmstore.text._words import Words
from lmstore.text.blocks import after_last_line, peek, read_blocks
from lmstore.text.compression import display_name
from lmstore.text.corpus import read_corpus, read_ids
from lmstore.text.sources import TextSource
from lmstore.text.vocabulary import SPECIALS, WordChoice
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import EOS, SPACE_WORD, spell
from lmstore.workspace.column import Array
from lmstore.workspace.space import Workspace


@dataclass
class Counted:
    """The counts to estimate from and, if they are to be stored, the packed counts of all words."""

    table: CountTable
    kept: Packed | None
    notes: dict[str, int]
    """As in Corpus."""


def unigram_record(counts: Array) -> dict[str, int]:
    """Return the facts that a model records about its text, from the unigram counts.

    Ids are in order of falling frequency, so the words that were seen come first.
    """
    return {
        "sentences": int(counts[EOS]),
        "tokens": int(counts.sum()),
        "seen_words": SPECIALS + int(np.count_nonzero(counts[SPECIALS:])),
    }


def named_files(*given: object) -> list[str | os.PathLike[str]]:
    """Return the files among some inputs, so that the output can be checked against them."""
    paths: list[str | os.PathLike[str]] = []
    for item in given:
        if isinstance(item, TextSource):
            paths += item.paths
        elif isinstance(item, str | os.PathLike):
            paths.append(item)
    return paths


def count_text(
    space: Workspace,
    source: TextSource | None,
    rules: TextRules,
    order: int,
    choice: WordChoice,
    earlier: list[CountTable],
    keep: bool,
) -> Counted:
    """Count a text's n-grams, add the `earlier` counts, and apply the `choice` of words.

    With `keep`, the counts are also packed for storing. Those cover every word, since a later text
    may lift a word into the vocabulary.
    """
    if source and not earlier and not keep:
        corpus = read_corpus(space, source, rules, choice)
        return Counted(count_ngrams(space, corpus, order), None, corpus.notes)
    tables, notes = list(earlier), {}
    if source:
        every_word = WordChoice(capitals_are_a_word=choice.capitals_are_a_word)
        known = earlier[0].trie.words if earlier else None
        corpus = read_corpus(space, source, rules, every_word, known)
        tables, notes = [*tables, count_ngrams(space, corpus, order)], corpus.notes
        del corpus
    if not keep:
        return Counted(combine(tables, order, choice), None, notes)
    everything = combine(tables, order, WordChoice())
    kept = pack_counts(everything, choice.listed)
    return Counted(combine([everything], order, choice), kept, notes)


def split_count_files(source: TextSource | None) -> tuple[TextSource | None, list[StrPath]]:
    """Take the files that plainly hold n-gram counts out of a text; return the rest, and them.

    Read as sentences, they would train nonsense.
    """
    if not source or not source.paths or source.field:
        return source, []
    counts = []
    for path in filter(os.path.isfile, source.paths):
        if looks_like_counts(peek(path, source.encoding)):
            warn(f"{os.fspath(path)} is read as n-gram counts; if it is text, pipe it to stdin")
            counts.append(path)
    source.paths = [path for path in source.paths if path not in counts]
    return source if source.paths else None, counts


def count_files(
    space: Workspace, paths: list[StrPath], encoding: str | None, rules: TextRules, least_order: int
) -> CountTable:
    """Read files of n-gram counts into one table, which must reach `least_order`."""
    blocks = (block for path in paths for block in read_blocks(path, encoding, after_last_line))
    table = read_counts(space, blocks, display_name(paths[0]), rules.for_tokens)
    words = (table.trie.words[word] for word in range(SPECIALS, len(table.trie.words)))
    if rules.characters and any(len(spell(word)) > 1 and word != SPACE_WORD for word in words):
        raise OptionError(
            "the counts are of words, so they cannot train with " + Option("tokens", "char")
        )
    if table.trie.order < least_order:
        raise OptionError(
            f"the counts go up to order {table.trie.order}; pass "
            + Option("order", table.trie.order)
        )
    return table


def dev_ids(dev: TextSource | None, words: Words, rules: TextRules) -> Array | None:
    """Return the whole dev text as one array of ids, or None if there is none."""
    return None if dev is None else np.concatenate(list(read_ids(dev, words, rules)))
