"""Read the tiny layout back into a table and its count form."""

from collections.abc import Callable

import numpy as np

from lmstore import progress
from lmstore.binding._trie import MappedTrie
from lmstore.binding.source import ArraySource, Description
from lmstore.counting.trie import Level, Span, Trie
from lmstore.layouts.ranked_keys import add_level, unigram_trie
from lmstore.layouts.tiny import CONTEXT_TYPE
from lmstore.smoothing.count_form import CountForm, CountLevel
from lmstore.smoothing.from_counts import interpolated
from lmstore.smoothing.table import BackoffTable
from lmstore.text._words import Words
from lmstore.workspace.column import Array, Column
from lmstore.workspace.space import Workspace


def unpack(
    space: Workspace, source: ArraySource, description: Description, words: Words
) -> BackoffTable:
    return interpolated(*unpack_form(space, source, description, words))


def unpack_form(
    space: Workspace, source: ArraySource, description: Description, words: Words
) -> tuple[Trie, CountForm, dict[int, Column]]:
    """The n-grams, their counts, and the contexts' log10 weights."""
    mapped = MappedTrie(source, description)
    mapped.verify()
    if not (flags := description.get("counts")):
        raise source.damaged("its manifest does not describe its counts")
    form = CountForm({}, flags["predecessors"], flags["whole"], flags["listed"])
    trie = unigram_trie(space, words, mapped.vocabulary_size, description.get("linked", True))
    starts, scales, backoffs = trie.levels[1].starts, None, {}
    for order in progress.steps("unpacking", range(1, mapped.order + 1)):
        prefix = f"{description['arrays']}/{order}"
        keys, count_codes, context_codes = _read_codes(space, source, mapped, order, starts)
        if order > 1:
            add_level(trie, order, starts, keys)
        counts, values = _count_table(source, prefix)
        value_of = _extended(counts, values, is_probability=order == 1)
        form.levels[order] = CountLevel(_looked_up(space, counts, count_codes), value_of, scales)
        if order < mapped.order:
            records = _whole_items(source, f"{prefix}/contexts", CONTEXT_TYPE)
            sizes, scales, backoffs[order] = (
                _looked_up(space, records[name], context_codes)
                for name in ("size", "scale", "backoff")
            )
            starts = space.running_totals(sizes)
    return trie, form, backoffs


def _read_codes(
    space: Workspace, source: ArraySource, mapped: MappedTrie, order: int, starts: Column
) -> list[Column]:
    """Each n-gram's key, count code and context code."""
    columns = [space.column(np.uint32, int(starts[-1:][0])) for _ in range(3)]

    def read(span: Span) -> None:
        edges = starts[span.contexts.start : span.contexts.stop + 1]
        codes = np.empty((3, int(edges[-1] - edges[0])), np.uint32)
        mapped.read_codes(order, edges, codes)
        source.release()
        for column, values in zip(columns, codes, strict=True):
            column[span.ngrams] = values

    space.each(read, Level(starts, columns[0], columns[0]).spans)
    return columns


def _whole_items(source: ArraySource, name: str, dtype: np.dtype[np.generic]) -> Array:
    data = source.array(name)
    return np.frombuffer(data, dtype, len(data) // dtype.itemsize).copy()


def _count_table(source: ArraySource, prefix: str) -> tuple[Array, Array]:
    values = _whole_items(source, f"{prefix}/values", np.dtype("<f4"))
    counts = source.array(f"{prefix}/counts")
    if len(counts) not in (4 * len(values), 8 * len(values)):
        raise source.damaged(f"{prefix}/counts does not have a count for each value")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise source.damaged(f"{prefix}/values has one that is no probability")
    return np.frombuffer(counts, f"<u{len(counts) // len(values)}").copy(), values


def _looked_up(space: Workspace, table: Array, codes: Column) -> Column:
    return space.compute(table.dtype, np.ascontiguousarray(table).take, codes)


def _extended(counts: Array, values: Array, is_probability: bool) -> Callable[[Array], Array]:
    """Values for counts that the table lacks too, which pruning may make: straight lines between
    its own, and past the last, the slope of a count that is no longer discounted."""
    order = np.argsort(counts)
    known, values = counts[order].astype(np.float64), values[order].astype(np.float64)
    slope = 1.0
    if is_probability:
        start = max(len(known) - 2, 0)
        slope = max(values[-1] - values[start], 0) / max(known[-1] - known[start], 1)

    def value_of(asked: Array) -> Array:
        result: Array = np.interp(asked, known, values) + slope * np.maximum(asked - known[-1], 0)
        return result

    return value_of
