"""The fast layout, from a BackoffTable and back. See formats/fast.md."""

from dataclasses import dataclass

import numpy as np

from lmstore import progress
from lmstore.binding._trie import MappedTrie
from lmstore.binding.source import ArraySource, Description
from lmstore.counting.assemble import link_suffixes, unlinked_trie
from lmstore.counting.trie import Level, Span
from lmstore.errors import InputError
from lmstore.layouts._fast_pack import order_slots, pack_tables, plan_tables
from lmstore.layouts.codebook import Codebook, Codebooks
from lmstore.layouts.packed import ENTRY_TYPES, Packed
from lmstore.messages import Option
from lmstore.smoothing.table import BackoffTable
from lmstore.text._words import Words
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

FIELDS = ("word", "begin", "size", "logprob", "backoff")


@dataclass
class _Tables:
    """For each context of a level: its table's size code, and its first slot."""

    codes: Column
    begins: Column
    slots: int = 0
    largest_code: int = 0


def pack(table: BackoffTable, codebooks: Codebooks, packed: Packed) -> None:
    trie = table.trie
    own = _Tables(trie.space.column(np.uint8), trie.levels[1].starts, trie.sizes[0])
    for order in progress.steps("packing", trie.levels):
        following = _plan(trie.space, trie.levels[order + 1]) if order < trie.order else None
        logprobs, backoffs = codebooks[order]
        widths = [
            trie.sizes[0].bit_length() if order > 1 else 0,
            following.slots.bit_length() if following else 0,
            following.largest_code.bit_length() if following else 0,
            packed.add_codebook(f"{order}/logprobs", logprobs),
            packed.add_codebook(f"{order}/backoffs", backoffs),
        ]
        records = _pack_level(table, order, own, following, logprobs, backoffs, widths)
        packed.add(f"{order}/records", records)
        packed.description["levels"].append(
            {"ngrams": len(trie.levels[order]), "slots": own.slots}
            | {f"{name}_bits": width for name, width in zip(FIELDS, widths, strict=True)}
        )
        own = following or own


def _plan(space: Workspace, level: Level) -> _Tables:
    tables = _Tables(space.column(np.uint8), space.column_of(np.zeros(1, np.uint32)))

    def plan(where: slice) -> tuple[Array, Array]:
        codes, slots = plan_tables(level.starts[where.start : where.stop + 1])
        return codes, np.cumsum(slots, dtype=np.int64)

    for codes, ends in space.map(plan, chunks(len(level.starts) - 1)):
        ends += tables.slots
        tables.codes.append(codes)
        tables.begins.append(ends)
        tables.slots = int(ends[-1])
        tables.largest_code = max(tables.largest_code, int(codes.max()))
    if tables.slots >> 32:
        raise InputError(
            "an order has too many n-grams for the fast layout; use " + Option("layout", "compact")
        )
    return tables


def _pack_level(
    table: BackoffTable,
    order: int,
    own: _Tables,
    following: _Tables | None,
    logprobs: Codebook,
    backoffs: Codebook | None,
    widths: list[int],
) -> Column:
    space, level = table.trie.space, table.trie.levels[order]
    stride = (sum(widths) + 7) // 8
    records = space.column(np.uint8, own.slots * stride + 8)

    def pack_span(span: Span) -> None:
        where, edges = span.ngrams, slice(span.contexts.start, span.contexts.stop + 1)
        fields = np.zeros((len(FIELDS), where.stop - where.start), np.uint32)
        fields[0] = level.words[where]
        fields[3] = logprobs.encode(table.logprobs[order][where])
        if following and backoffs:
            fields[2] = following.codes[where]
            fields[1] = np.where(fields[2], following.begins[where], 0)
            fields[4] = backoffs.encode(table.backoffs[order][where])
        first, last = own.begins[edges][[0, -1]].tolist()
        tables = pack_tables(level.starts[edges], fields, widths, last - first, hashed=order > 1)
        records[first * stride :] = tables

    space.each(pack_span, level.spans)
    return records


def unpack(
    space: Workspace, source: ArraySource, description: Description, words: Words
) -> BackoffTable:
    scorer = MappedTrie(source, description)
    starts, last_words, logprobs, backoffs = {}, {}, {}, {}
    sizes = space.column_of(np.array([scorer.vocabulary_size], np.uint32))
    for order in progress.steps("unpacking", range(1, scorer.order + 1)):
        starts[order], columns = _unpack_level(space, source, scorer, order, sizes)
        last_words[order], logprobs[order], backoffs[order], sizes = columns
    del backoffs[scorer.order]
    trie = unlinked_trie(space, words, starts, last_words)
    trie.linked = description.get("linked", True)
    if trie.linked and not link_suffixes(trie):
        raise source.damaged("an n-gram's suffix is missing")
    return BackoffTable(trie, logprobs, backoffs)


def _unpack_level(
    space: Workspace, source: ArraySource, scorer: MappedTrie, order: int, sizes: Column
) -> tuple[Column, list[Column]]:
    """Tables lie end to end in their contexts' order, so their sizes alone place them."""
    slots = Level(space.running_totals(sizes), sizes, sizes)

    def read_span(span: Span) -> tuple[Array, list[Array]]:
        fields: list[Array] = [
            np.empty(span.ngrams.stop - span.ngrams.start, kind) for kind in ENTRY_TYPES
        ]
        scorer.read_entries(order, span.ngrams.start, *fields)
        source.release()
        filled, counts = order_slots(sizes[span.contexts], fields[0], scorer.vocabulary_size)
        return counts, [values[filled] for values in fields]

    counts, columns = space.column(np.uint32), [space.column(kind) for kind in ENTRY_TYPES]
    for span_counts, fields in space.map(read_span, slots.spans):
        counts.append(span_counts)
        for column, values in zip(columns, fields, strict=True):
            column.append(values)
    return space.running_totals(counts), columns
