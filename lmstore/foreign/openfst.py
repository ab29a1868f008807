"""Write a back-off model as OpenFst text, as Kaldi's G. See formats/openfst.md."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lmstore.counting.trie import Span
from lmstore.errors import InputError
from lmstore.foreign._printing import BACKOFF, arc_lines
from lmstore.smoothing.table import NEVER, BackoffTable
from lmstore.text._words import Words
from lmstore.tokens.special import BOS, EOS, UNK, spell, unspell
from lmstore.workspace.column import Array

RESERVED = (b"<eps>", b"#0")
# OpenFst stops reading at a line of 8,096 bytes, and an arc's line has its word twice.
LONGEST_WORD = 4000


def fst_labels(table: BackoffTable, unknown_word: str) -> Words:
    """The model's words as the FST spells them, by id. Kaldi's lists often have <UNK>."""
    words = table.trie.words
    for word in RESERVED:
        if words.get(word) is not None:
            raise InputError(
                f"the word {word.decode()} is reserved in an FST; prune it with --vocab"
            )
    labels = Words.exactly([unspell(unknown_word), *map(words.__getitem__, range(1, len(words)))])
    if len(longest := max(map(labels.__getitem__, range(len(labels))), key=len)) > LONGEST_WORD:
        raise InputError(
            f"OpenFst cannot read a word of over {LONGEST_WORD:,} bytes, such as "
            f"'{spell(longest[:40])}...'; prune it with --vocab"
        )
    return labels


def symbol_table(labels: Words) -> Iterator[bytes]:
    yield b"<eps>\t0\n"
    yield b"".join(b"%s\t%d\n" % (labels[i], i + 1) for i in range(len(labels)))
    yield b"#0\t%d\n" % (len(labels) + 1)


def write_fst(table: BackoffTable, labels: Words) -> Iterator[bytes | memoryview]:
    """State 0 has no history, and each n-gram below the top order is a state."""
    trie = table.trie
    firsts = np.cumsum([0, 1, *trie.sizes])
    if trie.order > 1:
        # The first line's state is the start.
        weight = _costs(table.backoffs[1][BOS : BOS + 1])
        yield arc_lines(labels, firsts[1:2] + BOS, firsts[:1], np.array([BACKOFF], "u4"), weight)
    for order, level in trie.levels.items():
        yield from trie.space.map(partial(_arcs, table, labels, order, firsts), level.spans)


def _costs(logs: Array) -> Array:
    return (logs * np.float64(-np.log(10))).astype(np.float32)


def _arcs(table: BackoffTable, labels: Words, order: int, firsts: Array, span: Span) -> bytes:
    trie, where = table.trie, span.ngrams
    level, logprobs = trie.levels[order], table.logprobs[order][where]
    words, own = level.words[where], firsts[order] + np.arange(where.start, where.stop)
    sources = firsts[order - 1] + span.contexts.start + level.siblings(span).owners
    shorter = firsts[order - 1] + level.suffixes[where].astype(np.int64)
    # A closed vocabulary has <unk> only as a stand-in, which its users' symbol tables lack.
    said = (words != BOS) & ~((words == UNK) & (logprobs <= NEVER))
    targets = own if order < trie.order else shorter
    text = bytes(
        arc_lines(labels, sources[said], targets[said], words[said], _costs(logprobs[said]))
    )
    if order == trie.order:
        return text
    live = (words != BOS) & (words != EOS)
    backoffs, costs = np.full(live.sum(), BACKOFF, np.uint32), _costs(table.backoffs[order][where])
    return text + arc_lines(labels, own[live], shorter[live], backoffs, costs[live])
