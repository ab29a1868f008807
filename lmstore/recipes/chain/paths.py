"""Put a chain's smoothed table into one trie of paths: some features, and then a target."""

from collections.abc import Iterator

import numpy as np

from lmstore.counting.trie import Siblings
from lmstore.recipes.chain.counting import ChainCounts
from lmstore.recipes.parts import Entries
from lmstore.smoothing.count_form import CountForm, CountLevel
from lmstore.smoothing.table import BackoffTable
from lmstore.workspace.column import Array


def path_entries(
    counts: ChainCounts, table: BackoffTable, min_counts: list[int]
) -> Iterator[Entries]:
    """Yield the entries of the trie of paths.

    With a count form, a target's count or a cell's scale takes the place of the log probability.
    """
    size, form = len(table.logprobs[1]), table.count_form

    def of_targets(order: int) -> Array:
        return (form.levels[order].counts if form else table.logprobs[order])[:].astype(np.float32)

    yield np.arange(size, dtype=np.uint32)[:, None], of_targets(1), 0
    for order, path in counts.paths.items():
        level, symbols = counts.trie.levels[order], path + np.uint32(size)
        kept = counts.counts[order][:] >= min_counts[order - 1]
        owners = Siblings(level.starts[:]).owners[kept]
        cells = np.unique(owners)
        scales = form.levels[order].scales if form else None
        of_cells = 0 if scales is None else scales[:][cells]
        yield symbols[cells], of_cells, table.backoffs[order - 1][:][cells]
        yield np.column_stack([symbols[owners], level.words[:][kept]]), of_targets(order)[kept], 0


def count_form_of_paths(paths: BackoffTable, counts: ChainCounts, form: CountForm) -> CountForm:
    """Make the count form of a trie that `path_entries` filled.

    A feature's node has no count, so it takes the commonest, 1.
    """
    space, size = paths.trie.space, len(form.levels[1].counts)
    orders = {path.shape[1] + 1: order for order, path in counts.paths.items()}
    levels, scales = {}, None
    for depth, level in paths.trie.levels.items():
        given, is_target = paths.logprobs[depth][:], level.words[:] < size
        own = space.column_of(np.where(is_target, given, 1).astype(np.uint32))
        levels[depth] = CountLevel(own, form.levels[orders.get(depth, 1)].value_of, scales)
        scales = space.column_of(np.where(is_target, 0, given).astype(np.float32))
    return CountForm(levels, form.of_predecessors)
