"""The compact layout, from a BackoffTable and back. See formats/compact.md."""

import numpy as np

from lmstore import progress
from lmstore.binding._trie import MappedTrie
from lmstore.binding.source import ArraySource, Description
from lmstore.errors import InputError
from lmstore.layouts._compact_pack import OFFSET_SHIFT, PADDING, BlockPacker
from lmstore.layouts.codebook import Codebook, Codebooks
from lmstore.layouts.packed import ENTRY_TYPES, Packed
from lmstore.layouts.ranked_keys import add_level, keys_of, unigram_trie
from lmstore.smoothing.table import BackoffTable
from lmstore.text._words import Words
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace


def pack(table: BackoffTable, codebooks: Codebooks, packed: Packed) -> None:
    trie = table.trie
    for order in progress.steps("packing", trie.levels):
        logprobs, backoffs = codebooks[order]
        level = {
            "ngrams": len(trie.levels[order]),
            "logprob_bits": packed.add_codebook(f"{order}/logprobs", logprobs),
            "backoff_bits": packed.add_codebook(f"{order}/backoffs", backoffs),
            "usual": _usual_code(table, order, backoffs) if backoffs else 0,
        }
        packer = BlockPacker(level, has_keys=order > 1, has_successors=order < trie.order)
        index, blocks = _pack_level(table, order, packer, logprobs, backoffs)
        packed.add(f"{order}/index", index)
        packed.add(f"{order}/blocks", blocks)
        packed.description["levels"].append(level)


def _usual_code(table: BackoffTable, order: int, backoffs: Codebook) -> int:
    """The commonest back-off code of the contexts with one successor, in a spread sample."""
    starts, parts = table.trie.levels[order + 1].starts, chunks(len(table.backoffs[order]), 4096)
    sample = [np.zeros(1, np.uint32)]
    for where in parts[:: len(parts) // 64 + 1]:
        single = np.diff(starts[where.start : where.stop + 1]) == 1
        sample.append(backoffs.encode(table.backoffs[order][where][single]))
    codes, counts = np.unique(np.concatenate(sample), return_counts=True)
    return int(codes[counts.argmax()])


def _pack_level(
    table: BackoffTable,
    order: int,
    packer: BlockPacker,
    logprobs: Codebook,
    backoffs: Codebook | None,
) -> tuple[Column, Column]:
    trie, keys = table.trie, keys_of(table.trie, order)

    def pack_chunk(where: slice) -> tuple[Array, Array]:
        weights = starts = np.zeros(where.stop - where.start + 1, np.uint32)
        if backoffs:
            weights = backoffs.encode(table.backoffs[order][where])
            starts = trie.levels[order + 1].starts[where.start : where.stop + 1]
        codes = logprobs.encode(table.logprobs[order][where])
        return packer.pack(keys[where], codes, weights, starts)

    index, blocks = trie.space.column(np.uint64), trie.space.column(np.uint8)
    for data, entries in trie.space.map(pack_chunk, chunks(len(keys))):
        if (len(blocks) + len(data)) >> (64 - OFFSET_SHIFT):
            raise InputError(f"the {order}-grams pass the compact layout's limit of 64 GiB")
        index.append(entries + np.uint64(len(blocks) << OFFSET_SHIFT))
        blocks.append(data)
    # A reader wants room for the longest possible block from the start of the last one.
    last_offset = int(index[-1:][0]) >> OFFSET_SHIFT if len(index) else 0
    blocks.append(np.zeros(last_offset + PADDING - len(blocks), np.uint8))
    return index, blocks


def unpack(
    space: Workspace, source: ArraySource, description: Description, words: Words
) -> BackoffTable:
    scorer = MappedTrie(source, description)
    sizes = space.column_of(np.array([scorer.vocabulary_size], np.uint32))
    trie = unigram_trie(space, words, scorer.vocabulary_size, description.get("linked", True))
    table = BackoffTable(trie, {}, {})
    for order, level in enumerate(progress.steps("unpacking", description["levels"]), 1):
        starts = space.running_totals(sizes)
        if starts[-1:][0] != level["ngrams"]:
            raise source.damaged(f"its {order}-grams do not add up")
        keys, table.logprobs[order], weights, sizes = _read_level(
            space, source, scorer, order, level
        )
        if order > 1:
            add_level(trie, order, starts, keys)
        if order < scorer.order:
            table.backoffs[order] = weights
    return table


def _read_level(
    space: Workspace, source: ArraySource, scorer: MappedTrie, order: int, level: Description
) -> list[Column]:
    columns = [space.column(kind, level["ngrams"]) for kind in ENTRY_TYPES]

    def read(where: slice) -> None:
        fields = [np.zeros(where.stop - where.start, kind) for kind in ENTRY_TYPES]
        scorer.read_entries(order, where.start, *fields)
        source.release()
        for column, values in zip(columns, fields, strict=True):
            column[where] = values

    space.each(read, chunks(level["ngrams"]))
    return columns
