"""The keys of the compact and tiny layouts: an n-gram's suffix's rank among that suffix's siblings.

A bigram's key is its word, and so is every key of a trie that has no suffixes.
"""

import numpy as np

from lmstore.counting.assemble import unlinked_trie
from lmstore.counting.trie import Level, Span, Trie
from lmstore.text._words import Words
from lmstore.workspace.column import Column
from lmstore.workspace.space import Workspace


def sibling_ranks(trie: Trie, order: int) -> Column:
    """Each n-gram's place among those of its context."""
    level = trie.levels[order]
    ranks = trie.space.column(np.uint32, len(level))

    def rank(span: Span) -> None:
        siblings = level.siblings(span)
        ranks[span.ngrams] = np.arange(siblings.starts[-1]) - siblings.spread(siblings.starts)

    trie.space.each(rank, level.spans)
    return ranks


def keys_of(trie: Trie, order: int, shorter_ranks: Column | None = None) -> Column:
    """`shorter_ranks` are the sibling ranks of the order below, if they are at hand."""
    if order <= 2 or not trie.linked:
        return trie.levels[order].words
    if shorter_ranks is None:
        shorter_ranks = sibling_ranks(trie, order - 1)
    return trie.from_suffixes(order, shorter_ranks)


def unigram_trie(space: Workspace, words: Words, symbols: int, linked: bool) -> Trie:
    """A trie to add levels to."""
    starts = space.column_of(np.array([0, symbols], np.uint32))
    ids = space.column_of(np.arange(symbols, dtype=np.uint32))
    trie = unlinked_trie(space, words, {1: starts}, {1: ids})
    trie.linked = linked
    return trie


def add_level(trie: Trie, order: int, starts: Column, keys: Column) -> None:
    shorter = trie.levels[order - 1]
    level = trie.levels[order] = Level(starts, keys, keys)
    if order > 2 and trie.linked:
        first_siblings = trie.from_contexts(order, trie.from_suffixes(order - 1, shorter.starts))
        level.suffixes = trie.space.compute(np.uint32, np.add, first_siblings, keys)
        level.words = trie.from_suffixes(order, shorter.words)
