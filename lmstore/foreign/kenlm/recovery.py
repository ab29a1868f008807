"""Recover the n-grams of a probing file, which holds only their hashes. See formats/kenlm.md."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from lmstore import progress
from lmstore.binding.kenlm_file import KenLMFile
from lmstore.counting.sorter import Sorter, merge
from lmstore.errors import warn
from lmstore.foreign.binary import ForeignFile, ForeignLevel
from lmstore.foreign.kenlm._key_search import KeySet
from lmstore.foreign.kenlm.candidates import Batch, Side, batches
from lmstore.foreign.kenlm.places import read_places
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

# An n-gram, as a row for a Sorter. Its prefix and its suffix are places in the order below.
_NGRAM = np.dtype(
    [
        ("suffix", "u4"),
        ("word", "u4"),
        ("prefix", "u4"),
        ("goes_on", "u4"),
        ("key", "u8"),
        ("values", "f4", 2),
    ]
)
# An n-gram as the prefix of a longer one, and as its suffix.
_PREFIX = np.dtype([("place", "u4"), ("word", "u4")])
_SUFFIX = np.dtype([("middle", "u4"), ("place", "u4"), ("key", "u8"), ("logprob", "f4")])
# A candidate whose key is in the table. `odds` choose among candidates that have the same key.
_HIT = np.dtype([("key", "u4"), ("word", "u4"), ("prefix", "u4"), ("suffix", "u4"), ("odds", "f4")])
# The memory that a key takes while its window is searched.
_BYTES_PER_KEY = 128
_NO_SUCCESSORS = 0x80000000


def recover_levels(file: ForeignFile, source: KenLMFile) -> list[ForeignLevel]:
    """The file's n-grams above the unigrams, as a reverse trie."""
    space, counts = file.space, source.counts
    unigrams = _unigrams(source)
    progress.say(
        f"{file.name} holds only hashes of its {sum(counts):,} n-grams; "
        f"recovering them should take {_expected_time(space, counts)}"
    )
    ngrams, middles, levels = space.column_of(unigrams), 1, []
    for depth in range(1, len(counts)):
        search = _Search(file, source, depth, _sides(space, ngrams, middles), unigrams)
        middles, ngrams = len(ngrams), _sorted(space, search.ngrams(), _NGRAM, counts[depth])
        levels.append(_level(space, ngrams, middles, is_top=depth + 1 == len(counts)))
    return levels


def _unigrams(source: KenLMFile) -> Array:
    parts = read_places(source, 0, source.reader().places[0])
    unigrams = np.concatenate([_as_ngrams(*part) for part in parts])
    unigrams["word"] = np.arange(len(unigrams))
    # KenLM overwrites the flags of an <unk> that it had to supply.
    unigrams["goes_on"][0] = True
    return unigrams


def _as_ngrams(links: Array, values: Array) -> Array:
    ngrams = np.zeros(len(links), _NGRAM)
    ngrams["key"], ngrams["goes_on"], ngrams["values"] = links[:, 0], links[:, 1], values
    return ngrams


def _expected_time(space: Workspace, counts: list[int]) -> str:
    """From a short trial on this machine, and the numbers of candidates that real text gives."""
    keys = np.random.default_rng(0).integers(0, 1 << 64, 1 << 14, np.uint64)
    starts, trial = np.array([0, 1 << 11], np.uint32), KeySet(keys)
    started = time.thread_time()
    trial.search(starts, np.arange(starts[1], dtype=np.uint32), starts, keys[: starts[1]])
    candidate_seconds = (time.thread_time() - started) / int(starts[1]) ** 2
    trigram_candidates = min(5 * counts[1] ** 1.5, counts[0] * counts[1]) * (len(counts) > 2)
    # Higher orders have fewer candidates, but each misses the cache.
    candidates = counts[0] ** 2 + 2 * trigram_candidates + 1000 * sum(counts[2:-1])
    seconds = candidate_seconds * (candidates / space.threads + 1000 * sum(counts))
    if seconds < 90:
        return "a few seconds" if seconds < 10 else f"about {round(seconds, -1):.0f} seconds"
    return (
        f"about {seconds / 60:.0f} minutes"
        if seconds < 5400
        else f"about {seconds / 3600:.0f} hours"
    )


def _sorted(
    space: Workspace, parts: Iterator[Array], dtype: np.dtype[np.void], expected: int
) -> Column:
    """Records in the order of their first two fields."""
    cells = dtype.itemsize // 4
    sorter = Sorter(space, 2, extra=cells - 2)
    sorter.add((part.view(np.uint32).reshape(-1, cells) for part in parts), expected)
    merged = (batch for runs in sorter.ranges() for batch in merge(runs, 2))
    return space.collect(dtype, (batch.reshape(-1).view(dtype) for batch in merged))


def _starts(space: Workspace, owners: Iterator[Array], count: int) -> Column:
    """Where the entries of each of `count` owners start, given each entry's owner in order."""
    return space.running_totals(space.tally(space.collect(np.uint32, owners), count))


def _field(column: Column, name: str) -> Iterator[Array]:
    return (column[where][name] for where in chunks(len(column)))


def _sides(space: Workspace, ngrams: Column, middles: int) -> tuple[Side, Side]:
    """The n-grams that the file marks as the prefix of a longer one, and as the suffix of one."""
    prefixes, their_middles = space.column(_PREFIX), space.column(np.uint32)

    def suffixes() -> Iterator[Array]:
        for where in chunks(len(ngrams)):
            part = ngrams[where]
            chosen = np.flatnonzero(part["values"][:, 1].view(np.uint32) != _NO_SUCCESSORS)
            prefixes.append(_records(_PREFIX, where.start + chosen, part["word"][chosen]))
            their_middles.append(part["suffix"][chosen])
            chosen = np.flatnonzero(part["goes_on"])
            fields = part["prefix"], np.arange(where.start, where.stop), part["key"]
            yield _records(_SUFFIX, *(field[chosen] for field in (*fields, part["values"][:, 0])))

    by_middle = _sorted(space, suffixes(), _SUFFIX, len(ngrams))
    return (
        Side(space.running_totals(space.tally(their_middles, middles)), prefixes),
        Side(_starts(space, _field(by_middle, "middle"), middles), by_middle),
    )


def _records(dtype: np.dtype[np.void], *fields: Array) -> Array:
    records = np.empty(len(fields[0]), dtype)
    for name, field in zip(dtype.names or (), fields, strict=True):
        records[name] = field
    return records


def _level(space: Workspace, ngrams: Column, suffixes: int, is_top: bool) -> ForeignLevel:
    level = ForeignLevel.empty(space, _starts(space, _field(ngrams, "suffix"), suffixes), is_top)
    for where in chunks(len(ngrams)):
        part = ngrams[where]
        level.append(part["word"], part["values"])
    return level


class _Search:
    """Finds one order's n-grams, taking as many of its keys at a time as fit in memory."""

    def __init__(
        self,
        file: ForeignFile,
        source: KenLMFile,
        depth: int,
        sides: tuple[Side, Side],
        unigrams: Array,
    ) -> None:
        self._file, self._source, self._depth, self._sides = file, source, depth, sides
        self._unigram_logprobs = unigrams["values"][:, 0].copy()
        self._listed = source.counts[depth]
        self._window_bits = (self._listed * _BYTES_PER_KEY // (file.space.spare // 2)).bit_length()
        self._held = self._lost = self._rivals = 0

    def ngrams(self) -> Iterator[Array]:
        """All of them, in no set order. At the end, it checks that none is missing."""
        name, order = self._file.name, self._depth + 1
        work = sum(batch.cost for batch in batches(*self._sides)) << self._window_bits
        with progress.bar(f"recovering {order}-grams", work) as advance:
            for window in range(1 << self._window_bits):
                yield self._search_window(window, advance)
        # A table may hold more than the header says: KenLM adds the suffixes that were missing.
        if self._lost or self._held < self._listed:
            raise self._file.error(
                f"the header promises {self._listed:,} {order}-grams, and the table holds "
                f"{self._held:,}, of which {self._lost:,} match no words; the file is damaged"
            )
        if self._rivals:
            warn(
                f"{name}: {self._rivals:,} {order}-grams have the hash of a likelier one; "
                "KenLM scores each as that one, and they are left out as accidents"
            )

    def _search_window(self, window: int, advance: Callable[[int], object]) -> Array:
        stored = np.concatenate([np.empty(0, _NGRAM), *self._stored_in(window)])
        keys = KeySet(np.ascontiguousarray(stored["key"]), window, self._window_bits)
        parts = [np.empty(0, _HIT)]
        for cost, hits in self._file.space.map(partial(self._try, keys), batches(*self._sides)):
            parts.append(hits)
            advance(cost)
        hits = np.concatenate(parts)
        del parts
        hits = self._without_rivals(hits, len(stored))
        self._held += len(stored)
        self._lost += len(stored) - len(hits) - keys.repeats()
        found = stored[hits["key"]]
        for name in ("word", "prefix", "suffix"):
            found[name] = hits[name]
        return found

    def _stored_in(self, window: int) -> Iterator[Array]:
        shift = np.uint64(63 - self._window_bits)
        buckets = self._source.reader().places[self._depth]
        for links, values in read_places(self._source, self._depth, buckets):
            keys = links[:, 0]
            chosen = np.flatnonzero((keys >> np.uint64(1) >> shift == window) & (keys != 0))
            yield _as_ngrams(links.take(chosen, axis=0), values.take(chosen, axis=0))

    def _try(self, keys: KeySet, batch: Batch) -> tuple[int, Array]:
        prefixes, suffixes = (
            side.rows[starts[0] : starts[-1]]
            for side, starts in zip(self._sides, batch, strict=True)
        )
        prefix_starts, suffix_starts = ((starts - starts[0]).astype(np.uint32) for starts in batch)
        found = keys.search(
            prefix_starts, prefixes["word"].copy(), suffix_starts, suffixes["key"].copy()
        )
        prefixes, suffixes = prefixes[found[:, 1]], suffixes[found[:, 2]]
        odds = self._unigram_logprobs[prefixes["word"]] + suffixes["logprob"]
        fields = found[:, 0], prefixes["word"], prefixes["place"], suffixes["place"], odds
        return batch.cost, _records(_HIT, *fields)

    def _without_rivals(self, hits: Array, key_count: int) -> Array:
        """Among very many candidates, a false one can have a true one's key. Nearly all
        candidates are of rare words, so the likelier is taken for the true one."""
        contested = np.flatnonzero((np.bincount(hits["key"], minlength=key_count) > 1)[hits["key"]])
        contested = contested[np.lexsort((-hits["odds"][contested], hits["key"][contested]))]
        losers = contested[1:][np.diff(hits["key"][contested]) == 0]
        self._rivals += len(losers)
        return np.delete(hits, losers) if len(losers) else hits
