"""What the readers of binary tries share: checked reads, bit fields, and the walk to n-grams."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from lmstore.counting.assemble import unlinked_trie, value_rows
from lmstore.counting.sorter import Sorter
from lmstore.errors import InputError, warn
from lmstore.foreign.importing import Imported, ImportOptions, adopt_unigrams
from lmstore.limits import MAX_NGRAMS_PER_ORDER, MAX_ORDER
from lmstore.text._words import Words
from lmstore.text.blocks import known_encoding
from lmstore.tokens.special import UNK, spell
from lmstore.workspace.column import Array, Column, chunks
from lmstore.workspace.space import Workspace

# lmplz keeps form feeds and vertical tabs in words.
_WORD = re.compile(rb"[^ \t\r\n]+")


class ForeignFile:
    """A binary model that is being read: its name, the options, and the room to work in."""

    def __init__(self, space: Workspace, name: str, options: ImportOptions) -> None:
        self.space, self.name, self.options = space, name, options

    def error(self, cause: str) -> InputError:
        return InputError.at(self.name, None, cause)

    def split_words(self, listed: bytes, count: int) -> list[bytes]:
        """The first `count` of some words that each end in a zero byte."""
        encoding, longest = self.options.encoding, self.options.longest_word
        words = listed.split(b"\0", count)[:-1]
        if len(words) < count:
            raise self.error(f"there are {len(words):,} words for {count:,} unigrams")
        try:
            if encoding:
                words = [word.decode(known_encoding(encoding)).encode() for word in words]
        except UnicodeError as error:
            raise self.error(f"a word is not valid {encoding}: {error}") from None
        if bad := [word for word in words if len(word) > longest or not _WORD.fullmatch(word)]:
            raise self.error(f"the word {spell(bad[0][:40])!r} is empty, too long or has a space")
        return words


class BinaryFile(ForeignFile):
    """A cursor over a file's bytes. Every size is checked against the file before it is used."""

    def __init__(
        self, space: Workspace, parts: Iterable[bytes], name: str, options: ImportOptions
    ) -> None:
        super().__init__(space, name, options)
        self.offset = 0
        self.data = space.collect(np.uint8, (np.frombuffer(part, np.uint8) for part in parts))

    def error(self, cause: str, offset: int | None = None) -> InputError:
        return InputError(
            f"{self.name}, byte {self.offset if offset is None else offset:,}: " + cause
        )

    def skip(self, size: int, what: str) -> int:
        """Move past some bytes, and return where they start."""
        if not 0 <= size <= len(self.data) - self.offset:
            raise self.error(
                f"{what} would take {size:,} bytes, and {len(self.data) - self.offset:,} are left; "
                "the file is cut short or damaged"
            )
        self.offset += size
        return self.offset - size

    def array(self, dtype: DTypeLike, count: int, what: str) -> Array:
        start = self.skip(count * np.dtype(dtype).itemsize, what)
        return self.data[start : self.offset].view(dtype)

    def number(self, dtype: DTypeLike, what: str) -> int:
        return int(self.array(dtype, 1, what)[0])

    def counts(self, dtype: DTypeLike, order: int) -> list[int]:
        if not 1 <= order <= MAX_ORDER:
            raise self.error(f"order {order} is outside the limit of 1 to {MAX_ORDER}")
        counts: list[int] = self.array(dtype, order, "the counts").tolist()
        if not (counts[0] and 0 <= min(counts) <= max(counts) <= MAX_NGRAMS_PER_ORDER):
            raise self.error(f"the header's counts {counts} are empty or past the limit")
        return counts

    def words(self, size: int, count: int) -> list[bytes]:
        """Words that each end in a zero byte."""
        listed = self.data[self.skip(size, "the words") : self.offset].tobytes()
        # An error names the byte where they start.
        self.offset -= size
        words = self.split_words(listed, count)
        self.offset += size
        return words


class Records:
    """An array of bit-packed records as Sphinx lays them out, with one more than `count`."""

    def __init__(self, file: BinaryFile, count: int, widths: dict[str, int], what: str) -> None:
        self._file, self._widths, self._stride = file, widths, sum(widths.values())
        self._start = file.skip(((count + 1) * self._stride + 7) // 8 + 8, what)

    def column(
        self,
        field: str,
        count: int,
        dtype: DTypeLike,
        convert: Callable[[Array, slice], Array] | None = None,
    ) -> Column:
        names = list(self._widths)
        before = sum(self._widths[name] for name in names[: names.index(field)])

        def read(where: slice) -> Array:
            bits = np.arange(where.start, where.stop) * self._stride + before
            first = int(bits[0]) >> 3
            data = self._file.data[self._start + first : self._start + (int(bits[-1]) >> 3) + 8]
            unaligned: Array = np.ndarray((len(data) - 7,), "<u8", data, strides=(1,))
            values = unaligned[(bits >> 3) - first] >> (bits & 7).astype(np.uint64)
            values &= np.uint64((1 << self._widths[field]) - 1)
            return convert(values, where) if convert else values

        return self._file.space.collect(dtype, self._file.space.map(read, chunks(count)))

    def looked_up(self, field: str, count: int, table: Array) -> Column:
        return self.column(field, count, np.float32, lambda codes, _: table[codes])


@dataclass
class ForeignLevel:
    """One order of a foreign file's trie.

    `starts` has the first entry under each node of the level above, and then the end.
    """

    starts: Column
    words: Column
    logprobs: Column
    backoffs: Column | None

    @classmethod
    def empty(cls, space: Workspace, starts: Column, is_top: bool) -> "ForeignLevel":
        backoffs = None if is_top else space.column(np.float32)
        return cls(starts, space.column(np.uint32), space.column(np.float32), backoffs)

    def append(self, words: Array, values: Array) -> None:
        """Add some entries. `values` has each one's log probability and back-off weight."""
        self.words.append(words)
        self.logprobs.append(values[:, 0])
        if self.backoffs is not None:
            self.backoffs.append(values[:, 1])


def used_entries(file: ForeignFile, starts: Column, most: int, order: int) -> int:
    """How many entries the pointers reach, which may be fewer than the header says."""
    steps = (starts[at.start : at.stop + 1].astype(np.int64) for at in chunks(len(starts)))
    if starts[:1][0] or starts[-1:][0] > most or any((np.diff(part) < 0).any() for part in steps):
        raise file.error(f"the pointers to the {order}-grams are out of order; the file is damaged")
    return int(starts[-1:][0])


def read_trie(
    file: ForeignFile,
    spellings: Sequence[bytes | None],
    values: Array,
    levels: list[ForeignLevel],
    reverse: bool,
) -> Imported:
    """Turn the levels of a foreign trie into a back-off table.

    `values` has each word's log10 probability and weight. A `reverse` trie starts from each
    n-gram's last word. A word with no spelling is left out, with its n-grams.
    """
    space, order, words = file.space, len(levels) + 1, Words()
    is_spelled = np.array([word is not None for word in spellings])
    places = np.array([UNK if word is None else words.add(word) for word in spellings], np.uint32)
    listed = np.column_stack(_cleaned(file, values[:, 0], values[:, 1] * bool(levels)))
    unigrams = adopt_unigrams(
        file.name, words, places[is_spelled], listed[is_spelled], file.options
    )
    ids = space.column_of(np.arange(len(places), dtype=np.uint32))
    starts = {1: space.column_of(np.array([0, len(places)], np.uint32))}
    starts |= {length: level.starts for length, level in enumerate(levels, 2)}
    last_words = {1: ids} | {length: level.words for length, level in enumerate(levels, 2)}
    foreign, new_ids = unlinked_trie(space, words, starts, last_words), unigrams.new_ids[places]

    def rows() -> Iterator[Array]:
        yield unigrams.rows(order)
        for length, level in enumerate(levels, 2):
            for where, ngrams in foreign.rows(length):
                if ngrams.max(initial=0) >= len(places):
                    raise file.error(f"a {length}-gram has a word past the vocabulary's end")
                logprobs = level.logprobs[where]
                weights = (
                    np.zeros_like(logprobs) if level.backoffs is None else level.backoffs[where]
                )
                if not is_spelled.all():
                    kept = is_spelled[ngrams].all(axis=1)
                    ngrams, logprobs, weights = ngrams[kept], logprobs[kept], weights[kept]
                ngrams = new_ids[ngrams[:, ::-1] if reverse else ngrams]
                yield unigrams.with_marks(
                    value_rows(ngrams, order, *_cleaned(file, logprobs, weights)), length
                )

    sorter = Sorter(space, order, extra=2)
    sorter.add(rows(), sum(foreign.sizes))
    return unigrams.finish(sorter)


def _cleaned(file: ForeignFile, logprobs: Array, weights: Array) -> tuple[Array, Array]:
    if not ((logprobs < np.inf) & (weights < np.inf)).all():
        raise file.error("a probability or a weight is not a number; the file is damaged")
    if (logprobs > 0).any():
        warn(f"{file.name}: log probabilities above 0 are read as 0")
    least = file.options.log_of_zero
    return np.nan_to_num(np.minimum(logprobs, 0), neginf=least), np.nan_to_num(
        weights, neginf=least
    )
