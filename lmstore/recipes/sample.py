"""A text in memory, as the events that components are trained on."""

from functools import cached_property

import numpy as np

from lmstore.counting.trie import ABSENT
from lmstore.tokens.special import BOS, DOCUMENT
from lmstore.workspace.column import Array

_HELD_OUT_SHARE, _MOST_HELD_OUT, _HELD_OUT_STRETCHES = 0.1, 200_000, 40


class Sample:
    """A text as a tokenizer's `ids`.

    Each id that a model must predict is an "event": all but <s> and the document marks.
    """

    def __init__(self, ids: Array, vocabulary_size: int) -> None:
        self.ids, self.size = ids, vocabulary_size
        self.is_event = (ids != BOS) & (ids != DOCUMENT)
        self.words = ids[self.is_event]

    def __len__(self) -> int:
        return len(self.words)

    def before(self, distance: int, padding: int = ABSENT) -> Array:
        """For each event, the word that far back in its sentence, counting <s>."""
        found = np.roll(self.ids, distance)
        for nearer in range(1, distance):
            found[np.roll(self.ids, nearer) == BOS] = padding
        return found[self.is_event]

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.words, minlength=self.size)

    @cached_property
    def unigram(self) -> Array:
        """Each word's probability by absolute discounting; unseen words get the freed mass."""
        once, twice = (max(int((self.counts == n).sum()), 1) for n in (1, 2))
        shares = np.maximum(self.counts - once / (once + 2 * twice), 0)
        unseen = (self.counts == 0) & (np.arange(self.size) != BOS)
        if unseen.any():
            shares[unseen] = max(len(self) - shares.sum(), 1e-3) / unseen.sum()
        return shares / shares.sum()

    def shares_within(self, groups: Array) -> Array:
        """Each word's probability, given its group."""
        return self.unigram / np.maximum(np.bincount(groups, self.unigram), 1e-300)[groups]

    @property
    def documents(self) -> Array:
        """For each event, the number of its document."""
        return np.cumsum(self.ids == DOCUMENT)[self.is_event]

    @property
    def places_in_documents(self) -> Array:
        documents = self.documents
        return np.arange(len(documents)) - np.searchsorted(documents, documents)

    @cached_property
    def bigrams(self) -> tuple[Array, Array, Array]:
        """The first words, the second words and the counts, sorted."""
        keys, counts = np.unique(pair_keys(self.before(1), self.words), return_counts=True)
        return *split_keys(keys), counts

    def hold_out(self) -> tuple["Sample", "Sample"]:
        """Split the text into a part to train on and a slice to fit weights on.

        The slice is evenly spread stretches of whole sentences, each long enough for a cache to
        fill. The first sentence is never in it.
        """
        starts = np.flatnonzero(self.ids == BOS)
        total = int(min(len(self.ids) * _HELD_OUT_SHARE, _MOST_HELD_OUT))
        stretches = max(1, min(_HELD_OUT_STRETCHES, total // 2000))
        ends = np.linspace(0, len(self.ids), stretches + 1)[1:]
        wanted = np.column_stack([ends - total / stretches, ends]).reshape(-1)
        edges = np.append(starts, len(self.ids))[np.maximum(np.searchsorted(starts, wanted), 1)]
        pieces = [np.append(piece, np.uint32(DOCUMENT)) for piece in np.split(self.ids, edges)]
        rest, held = (Sample(np.concatenate(pieces[side::2]), self.size) for side in (0, 1))
        return rest, held


def pair_keys(first: Array, second: Array) -> Array:
    """Join two arrays of ids into one of keys, which sort as the pairs would."""
    return first.astype(np.uint64) << np.uint64(32) | second.astype(np.uint64)


def split_keys(keys: Array) -> tuple[Array, Array]:
    """Undo `pair_keys`."""
    return (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)


def row_starts(rows: Array, count: int) -> Array:
    """Where each row's entries start, among entries sorted by row, and then their end."""
    return np.searchsorted(rows, np.arange(count + 1, dtype=rows.dtype)).astype(np.uint32)
