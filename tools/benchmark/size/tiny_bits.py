"""Where the bits of a tiny model go, beside the entropy of what they store."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from measure import Row

from lmstore.binding._trie import MappedTrie
from lmstore.binding.store import Store
from lmstore.layouts.tiny import CONTEXT_TYPE

BLOCK, CLASSES, WIDTH_BITS = 64, 5, 5


def bit_rows(path: Path) -> Iterator[Row]:
    """For each order, bits an n-gram, with the entropy in the peer's column."""
    store = Store(path)
    levels = store.manifest.model["levels"]
    trie = MappedTrie(store, store.manifest.model)
    starts = np.array([0, trie.vocabulary_size], np.uint32)
    for order, level in enumerate(levels, 1):
        size, is_last = int(starts[-1]), order == len(levels)
        keys, counts, contexts = codes = np.zeros((3, size), np.uint32)
        trie.read_codes(order, starts, codes)
        gaps = np.diff(keys.astype(np.int64), prepend=0) - 1
        firsts = starts[:-1][np.diff(starts) > 0]
        gaps[firsts] = keys[firsts]
        spent = spent_bits(store, order, level, is_last)
        total, both = spent.total(), spent["flags"] + spent["counts"] + spent["contexts"]
        of_keys = entropy(gaps) if order > 1 else 0.0
        jointly = entropy(counts.astype(np.uint64) << np.uint64(32) | contexts)
        for what, bits, least in (
            ("keys, against their gaps in a list", spent["keys"], of_keys),
            ("counts, with their table", spent["counts"], entropy(counts)),
            ("contexts, with their table", spent["contexts"], entropy(contexts)),
            ("counts and contexts, with the flags that they share", both, jointly),
            ("index and block headers", spent["index"], None),
            ("in all", total, of_keys + jointly),
        ):
            if bits:
                bound = "" if least is None else f"entropy {abs(least):.2f}"
                yield Row(f"order {order}, bits an n-gram: {what}", f"{bits / size:.2f}", bound)
        if not is_last:
            table = np.frombuffer(store.array(f"model/{order}/contexts"), CONTEXT_TYPE)
            starts = np.append(0, np.cumsum(table["size"][contexts])).astype(np.uint32)


def entropy(values: np.ndarray) -> float:
    shares = np.unique(values, return_counts=True)[1] / len(values)
    return float(-(shares * np.log2(shares)).sum())


def spent_bits(store: Store, order: int, level: dict[str, Any], is_last: bool) -> Counter[str]:
    """Walk an order's blocks, as runtime/tiny_block.h does. Padding goes with the contexts."""
    prefix = f"model/{order}/"
    arrays = {
        name.removeprefix(prefix): bytes(store.array(name))
        for name in store.entries
        if name.startswith(prefix)
    }
    entry_bits, offsets = level["key_bits"] + level["offset_bits"], []
    for number in range(-(-level["ngrams"] // BLOCK)):
        at, shift = divmod(number * entry_bits + level["key_bits"], 8)
        entry = int.from_bytes(arrays["index"][at : at + 9], "little")
        offsets.append(low(entry >> shift, level["offset_bits"]))

    spent = Counter(counts=8 * len(arrays["values"]), contexts=8 * len(arrays.get("contexts", b"")))
    for start, end in pairwise([*offsets, len(arrays["blocks"])]):
        block, bit = int.from_bytes(arrays["blocks"][start:end], "little"), BLOCK
        if order > 1:
            bit = 2 * BLOCK + CLASSES * WIDTH_BITS
            keys = number_bits(block >> BLOCK, block >> bit, block >> 2 * BLOCK)
            spent["keys"] += BLOCK + keys
            bit += keys
        counts = number_bits(block, block >> bit, level["count_widths"])
        spent["counts"] += counts + BLOCK * is_last
        if not is_last:
            spent["flags"] += BLOCK
            spent["contexts"] += 8 * (end - start) - bit - counts - level["begin_bits"]
    spent["index"] = 8 * sum(map(len, arrays.values())) - spent.total()
    return spent


def number_bits(flags: int, data: int, packed_widths: int) -> int:
    """The bits of a block's numbers: two of class for each flagged one, then the fields."""
    flagged = low(flags, BLOCK).bit_count()
    lows, highs = low(data, flagged), low(data >> flagged, flagged)
    fours = (lows & highs).bit_count()
    twos, threes = lows.bit_count() - fours, highs.bit_count() - fours
    uses = BLOCK - flagged, flagged - twos - threes - fours, twos, threes, fours
    widths = (low(packed_widths >> WIDTH_BITS * i, WIDTH_BITS) for i in range(CLASSES))
    return 2 * flagged + sum(count * width for count, width in zip(uses, widths, strict=True))


def low(number: int, bits: int) -> int:
    return number & (1 << bits) - 1
