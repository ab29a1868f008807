"""Read and write n-gram counts in SRILM's and Google's styles. See formats/count-files.md."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from lmstore.counting._grow import Payload
from lmstore.counting.assemble import assemble, make_rows
from lmstore.counting.counts import CountTable
from lmstore.counting.sorter import Sorter
from lmstore.errors import InputError
from lmstore.foreign._printing import count_lines
from lmstore.foreign.counts._entries import parse_counts
from lmstore.foreign.counts.layout import entry_blocks
from lmstore.text._words import Words
from lmstore.text.blocks import Block
from lmstore.tokens.rules import TextRules
from lmstore.tokens.special import BOS, EOS, SPECIAL_WORDS
from lmstore.workspace.column import Column, chunks
from lmstore.workspace.space import Workspace

_MARK = re.compile(rb"<(?<!\S<)/?[sS]>(?!\S)")


def read_counts(
    space: Workspace, blocks: Iterable[Block], name: str, rules: TextRules
) -> CountTable:
    """Read a count file into a table whose order is the longest n-gram's. Repeats add up."""
    words, by_length = Words(), dict[int, Column]()
    words.growing = True
    first_mark = None
    for block in entry_blocks(blocks):
        text = rules.rewrite(block.text)
        first_mark = (first_mark if block.line > 1 else None) or _MARK.search(text)
        # In a file whose marks are <s> and </s>, their capitals are words like any other.
        has_capitals = first_mark is not None and first_mark[0].isupper()
        lengths, counts, ids = parse_counts(block._replace(text=text), words, has_capitals)
        words.check()
        firsts = np.cumsum(lengths, dtype=np.intp) - lengths
        for length in np.unique(lengths).tolist():
            chosen = (lengths == length) & (counts > 0)
            ngrams = ids[firsts[chosen, None] + np.arange(length)]
            # Some tools pad with several <s>, or count across sentences.
            inside = ~((ngrams[:, 1:] == BOS) | (ngrams[:, :-1] == EOS)).any(axis=1)
            if length not in by_length:
                by_length[length] = space.column((np.uint32, (length + 2,)))
            by_length[length].append(make_rows(ngrams[inside], length, counts[chosen][inside]))
    words.growing = False
    if not any(by_length.values()):
        raise InputError(f"{name}: no counts; expected words, a tab and a count on each line")
    sorter = Sorter(space, max(by_length), extra=2)
    sorter.add(
        np.insert(rows[where], [length] * (sorter.order - length), 0, axis=1)
        for length, rows in by_length.items()
        for where in chunks(len(rows))
    )
    return _consistent(CountTable(*assemble(sorter, words, Payload.COUNT)))


def _consistent(table: CountTable) -> CountTable:
    """Raise each count to at least the sum of the longer n-grams that hold it.

    This fills in the orders that a file leaves out.
    """
    trie, counts = table.trie, table.counts
    for order in range(trie.order - 1, 0, -1):
        counts[order] = trie.space.compute(
            np.uint64,
            lambda own, before, after: np.maximum(np.maximum(own, before), after.astype(np.uint64)),
            counts[order],
            trie.onto_suffixes(order + 1, counts[order + 1]),
            trie.context_totals(order + 1, np.asarray, counts[order + 1]),
        )
    counts[1][BOS:] = np.zeros(1)
    return table


def write_counts(table: CountTable, capitals: bool) -> Iterator[memoryview]:
    """Yield a count table as text. With `capitals`, it has Google's <S>, </S> and <UNK>."""
    trie, words = table.trie, table.trie.words
    if capitals:
        words = Words(map(bytes.upper, SPECIAL_WORDS))
        words.growing = True
        new_ids = trie.words.ids_in(words).astype(np.uint32)
        new_ids[: len(SPECIAL_WORDS)] += len(SPECIAL_WORDS)
    for order in trie.levels:
        for where, ids in trie.rows(order):
            counts = table.counts[order][where].astype(np.uint64)
            if order == 1:
                counts[BOS] = counts[EOS]
            yield count_lines(words, new_ids[ids] if capitals else ids, counts)
