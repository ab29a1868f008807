"""Write a back-off model as OpenFst text, as Kaldi's G. See formats/openfst.md."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lmstore.convert._lines import BACKOFF, arc_lines
from lmstore.counting.trie import Span
from lmstore.errors import InputError
from lmstore.smoothing.table import BackoffTable
from lmstore.text.special import BOS, EOS
from lmstore.workspace.column import Array

RESERVED = (b"<eps>", b"#0")


def symbol_table(table: BackoffTable) -> Iterator[bytes]:
    words = table.trie.words
    yield b"<eps>\t0\n"
    yield b"".join(b"%s\t%d\n" % (words[i], i + 1) for i in range(len(words)))
    yield b"#0\t%d\n" % (len(words) + 1)


def write_fst(table: BackoffTable) -> Iterator[bytes | memoryview]:
    """State 0 has no history, and each n-gram below the top order is a state."""
    trie = table.trie
    for word in RESERVED:
        if trie.words.get(word) is not None:
            raise InputError(
                f"the word {word.decode()} is reserved in an FST; prune it with --vocab"
            )
    firsts = np.cumsum([0, 1, *trie.sizes])
    if trie.order > 1:
        # The first line's state is the start.
        weight = _costs(table.backoffs[1][BOS : BOS + 1])
        yield arc_lines(
            trie.words, firsts[1:2] + BOS, firsts[:1], np.array([BACKOFF], "u4"), weight
        )
    for order, level in trie.levels.items():
        yield from trie.space.map(partial(_arcs, table, order, firsts), level.spans)


def _costs(logs: Array) -> Array:
    return (logs * np.float64(-np.log(10))).astype(np.float32)


def _arcs(table: BackoffTable, order: int, firsts: Array, span: Span) -> bytes:
    trie, where = table.trie, span.ngrams
    level = trie.levels[order]
    words, own = level.words[where], firsts[order] + np.arange(where.start, where.stop)
    sources = firsts[order - 1] + span.contexts.start + level.siblings(span).owners
    shorter = firsts[order - 1] + level.suffixes[where].astype(np.int64)
    said = words != BOS
    targets = own if order < trie.order else shorter
    costs = _costs(table.logprobs[order][where])
    text = bytes(arc_lines(trie.words, sources[said], targets[said], words[said], costs[said]))
    if order == trie.order:
        return text
    live = said & (words != EOS)
    labels, costs = np.full(live.sum(), BACKOFF, np.uint32), _costs(table.backoffs[order][where])
    return text + arc_lines(trie.words, own[live], shorter[live], labels, costs[live])
