"""What every importer of a back-off model does with the n-grams that it has read."""

from dataclasses import dataclass

import numpy as np

from lmstore.counting._grow import Payload
from lmstore.counting.assemble import assemble, value_rows
from lmstore.counting.sorter import Sorter
from lmstore.errors import warn
from lmstore.smoothing.table import NEVER, BackoffTable
from lmstore.text._words import Words
from lmstore.text.special import BOS, EOS, SPECIAL_WORDS, UNK
from lmstore.text.vocabulary import SPECIALS, renumbering
from lmstore.workspace.column import Array, Column, chunks

# What KenLM gives an unknown word when the model has no <unk>.
NO_UNKNOWN_WORD = -100.0


@dataclass
class Unigrams:
    """A foreign vocabulary in our order, with the three special words."""

    words: Words
    new_ids: Array
    values: Array
    lacks_end: bool

    def rows(self, order: int) -> Array:
        ids = np.arange(len(self.words), dtype=np.uint32)[:, None]
        return value_rows(ids, order, self.values[:, 0], self.values[:, 1])

    def with_ends(self, rows: Array, length: int) -> Array:
        """Where there is no </s>, it follows whatever the unknown word follows."""
        if not self.lacks_end:
            return rows
        ends = rows[rows[:, length - 1] == UNK + 1]
        ends[:, length - 1], ends[:, -1] = EOS + 1, 0
        return np.concatenate([rows, ends])


def adopt_unigrams(name: str, words: Words, values: Array, keep_order: bool = False) -> Unigrams:
    """`values` has a log probability and a weight for each word: NaN if the file had none."""
    try:
        words.spellings().decode()
    except UnicodeDecodeError:
        warn(
            f"{name} is not UTF-8: its words keep their bytes; `convert --encoding` transcodes them"
        )
    capitals = {}
    for special, spelling in enumerate(SPECIAL_WORDS):
        twin = words.get(spelling.upper())
        if twin is not None and np.isnan(values[special, 0]):
            values[special], capitals[twin] = values[twin], special
    lacks = np.isnan(values[:SPECIALS, 0])
    if lacks[UNK]:
        warn(f"{name} has no <unk>: unknown words score {NO_UNKNOWN_WORD:g}")
        values[UNK] = NO_UNKNOWN_WORD, 0
    if lacks[BOS]:
        warn(f"{name} has no <s>: sentences start with no context")
        values[BOS] = NEVER, 0
    if lacks[EOS]:
        warn(f"{name} has no </s>: it scores as an unknown word")
        values[EOS] = values[UNK, 0], 0

    kept = np.delete(np.arange(len(words), dtype=np.uint32), list(capitals))
    if not keep_order:
        # Likely words get small ids, which both layouts find and store more cheaply.
        ordinary = kept[SPECIALS:]
        ordinary[:] = ordinary[np.argsort(-values[ordinary, 0], kind="stable")]
    new_ids = renumbering(kept, len(words))
    new_ids[list(capitals)] = list(capitals.values())
    return Unigrams(words.select(kept), new_ids, values[kept], bool(lacks[EOS]))


def finish_table(sorter: Sorter, words: Words, keep_order: bool = False) -> BackoffTable:
    """An n-gram that only a longer one implies gets the score that backing off gives it."""
    trie, payloads = assemble(sorter, words, Payload.VALUES)
    table = BackoffTable(trie, {}, {})
    for order in trie.levels:
        logprobs, backoffs = (trie.space.column(np.float32) for _ in range(2))
        packed, has_gaps = payloads.pop(order), False
        for where in chunks(len(packed)):
            values = packed[where].view(np.float32).reshape(-1, 2)
            gaps = np.isnan(values[:, 0])
            has_gaps = has_gaps or bool(gaps.any())
            logprobs.append(values[:, 0])
            if order < trie.order:
                backoffs.append(np.where(gaps, 0, values[:, 1]))
        table.logprobs[order] = _fill_gaps(table, order, logprobs) if has_gaps else logprobs
        if order < trie.order:
            table.backoffs[order] = backoffs
    if trie.sizes[1:] == [0] and not table.backoffs[1][:].any() and not keep_order:
        # This is how a unigram model is written for KenLM.
        del trie.levels[2], table.logprobs[2], table.backoffs[1]
    return table


def _fill_gaps(table: BackoffTable, order: int, logprobs: Column) -> Column:
    return table.trie.space.compute(
        np.float32,
        lambda own, lower, weight: np.where(np.isnan(own), lower + weight, own),
        logprobs,
        table.trie.from_suffixes(order, table.logprobs[order - 1]),
        table.trie.from_contexts(order, table.backoffs[order - 1]),
    )
