"""Write the tiny layout, from a table that has a count form. See formats/tiny.md."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from lmstore import progress
from lmstore.binding.source import Description
from lmstore.errors import OptionError
from lmstore.layouts._ranking import Ranking
from lmstore.layouts._tiny_pack import (
    BLOCK_SIZE,
    CLASS_COUNT,
    PADDING,
    BlockPacker,
    pack_index,
    packed_widths,
)
from lmstore.layouts.codebook import float_bits
from lmstore.layouts.packed import Packed
from lmstore.layouts.ranked_keys import keys_of, sibling_ranks
from lmstore.messages import Option
from lmstore.smoothing.count_form import CountForm
from lmstore.smoothing.table import BackoffTable
from lmstore.workspace.column import Array, Column, chunks

CONTEXT_TYPE = np.dtype([("size", "<u4"), ("scale", "<f4"), ("backoff", "<f4")])
# A ranking's table while it doubles, and the arrays that sort it.
_BYTES_PER_RECORD = 160

# The two numbers of each record, for some n-grams.
_Records = Callable[[slice], tuple[Array, Array]]


def pack(table: BackoffTable, form: CountForm, packed: Packed) -> None:
    trie, ranks = table.trie, None
    packed.description["counts"] = {
        "predecessors": form.of_predecessors,
        "whole": form.is_whole,
        "listed": form.is_listed,
    }
    for order in progress.steps("packing", trie.levels):
        keys, ranks = keys_of(trie, order, ranks), sibling_ranks(trie, order)
        packed.description["levels"].append(
            _LevelPacker(table, form, order, packed).pack(keys, ranks)
        )


class _LevelPacker:
    def __init__(self, table: BackoffTable, form: CountForm, order: int, packed: Packed) -> None:
        self.table, self.form, self.order, self.packed = table, form, order, packed
        self.space, self.size = table.trie.space, len(table.trie.levels[order])
        self.longer = table.trie.levels.get(order + 1)
        self.level: Description = {"ngrams": self.size}

    def pack(self, keys: Column, ranks: Column) -> Description:
        count_codes, count_uses = self._rank_counts()
        if self.longer is None:
            self.level["count_widths"] = _best_widths(count_uses[1:])
        else:
            context_codes, context_uses = self._rank_contexts()
            self.level["count_widths"] = _best_widths(_when_flagged(count_uses, context_uses))
            self.level["context_widths"] = _best_widths(_when_flagged(context_uses, count_uses))
            self.level["begin_bits"] = len(self.longer).bit_length()
        packer = BlockPacker(self.level, has_keys=self.order > 1)

        def pack_chunk(where: slice) -> tuple[Array, Array, Array]:
            own_keys, counts = keys[where], count_codes.codes(*self._counts(where))
            contexts = starts = counts
            if self.longer is not None:
                contexts = context_codes.codes(*self._contexts(where))
                starts = self.longer.starts[where.start : where.stop + 1]
            first_keys = own_keys[::BLOCK_SIZE] * (self.order > 1)
            return first_keys, *packer.pack(own_keys, ranks[where], counts, contexts, starts)

        blocks, offsets, first_keys = map(self.space.column, (np.uint8, np.uint64, np.uint32))
        for firsts, data, starts in self.space.map(pack_chunk, chunks(self.size)):
            first_keys.append(firsts)
            offsets.append(starts + np.uint64(len(blocks)))
            blocks.append(data)
        # A reader wants room for the longest possible block from the start of the last one.
        last_offset = int(offsets[-1:].sum())
        blocks.append(np.zeros(last_offset + PADDING - len(blocks), np.uint8))
        self._add("blocks", blocks)
        self._add_index(first_keys, offsets, last_offset)
        return self.level

    def _add(self, name: str, array: Column | Array) -> None:
        self.packed.add(f"{self.order}/{name}", array)

    def _add_index(self, first_keys: Column, offsets: Column, last_offset: int) -> None:
        parts = chunks(len(offsets))
        largest_key = max((int(first_keys[where].max()) for where in parts), default=0)
        self.level |= {"key_bits": largest_key.bit_length()}
        self.level |= {"offset_bits": last_offset.bit_length()}
        entries = (pack_index(first_keys[where], offsets[where], self.level) for where in parts)
        index = self.space.collect(np.uint8, entries)
        index.append(np.zeros(8, np.uint8))
        self._add("index", index)

    def _counts(self, where: slice) -> tuple[Array, Array]:
        counts = self.form.levels[self.order].counts[where]
        return counts.astype(np.uint64), np.zeros(len(counts), np.uint32)

    def _contexts(self, where: slice) -> tuple[Array, Array]:
        """The scale and the weight as one number, and the number of successors."""
        scales = self.form.levels[self.order + 1].scales
        assert self.longer is not None and scales is not None
        sizes = np.diff(self.longer.starts[where.start : where.stop + 1])
        both = np.empty((len(sizes), 2), np.uint32)
        both[:, 0] = float_bits(scales[where] * (sizes > 0))
        both[:, 1] = float_bits(self.table.backoffs[self.order][where])
        return both.view(np.uint64)[:, 0], sizes

    def _ranked(self, records: _Records) -> Ranking:
        ranking = Ranking()
        for wides, narrows in self.space.map(records, chunks(self.size)):
            ranking.add(wides, narrows)
            if ranking.count * _BYTES_PER_RECORD > self.space.spare:
                raise OptionError(
                    f"the {self.order}-grams have too many different weights for the tiny layout "
                    "in this much memory; raise "
                    + Option("memory")
                    + ", or use "
                    + Option("layout", "compact")
                )
        if not self.size:
            ranking.add(np.zeros(1, np.uint64), np.zeros(1, np.uint32))
        return ranking

    def _rank_counts(self) -> tuple[Ranking, Array]:
        """Store the table of counts. It returns their codes, and how often each is used."""
        ranking = self._ranked(self._counts)
        counts, _, uses = ranking.rank()
        self._add("values", self.form.levels[self.order].value_of(counts).astype(np.float32))
        self._add(
            "counts", counts.astype(np.uint64 if counts.max() >> np.uint64(32) else np.uint32)
        )
        return ranking, uses.astype(np.int64)

    def _rank_contexts(self) -> tuple[Ranking, Array]:
        ranking = self._ranked(self._contexts)
        both, sizes, uses = ranking.rank()
        self._add("contexts", np.column_stack([sizes, both.view(np.uint32).reshape(-1, 2)]).ravel())
        return ranking, uses.astype(np.int64)


def _when_flagged(uses: Array, partner_uses: Array) -> Array:
    """About how often each code goes with a flag: 0 does when only its partner is unusual."""
    return np.append(max(uses[0] - partner_uses[0], 0), uses[1:])


def _best_widths(uses: Array) -> int:
    """The flagged classes' widths that take the fewest bits, for codes that are used so often."""
    choices = range(len(uses).bit_length() + 1)
    widths = np.array(list(combinations_with_replacement(choices, CLASS_COUNT - 1)))
    ends = np.cumsum(1 << widths, axis=1)
    below = np.append(0, np.cumsum(uses))[np.minimum(ends, len(uses))]
    bits = (np.diff(below, axis=1, prepend=0) * widths).sum(axis=1)
    return packed_widths(widths[np.where(ends[:, -1] < len(uses), np.inf, bits).argmin()].tolist())
