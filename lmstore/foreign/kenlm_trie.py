"""Read KenLM's binary trie: plain, quantised, with compressed pointers. See formats/kenlm.md."""

import struct

import numpy as np

from lmstore.errors import InputError
from lmstore.foreign.binary import BinaryFile, ForeignLevel, Records, read_trie, used_entries
from lmstore.foreign.importing import Imported
from lmstore.workspace.column import Array, Column

SIGNATURE = b"mmap lm http://kheafield.com/code "
_HEADER = (SIGNATURE + b"format version 5\n").ljust(56, b"\0") + struct.pack(
    "<fffIIIQ", 0, 1, -0.5, 1, 0xFFFFFFFF, 0, 1
)
# Order, model type, whether the words are there, the trie's version.
_PARAMETERS = struct.Struct("<B7xI?3xI")
_TRIE, _QUANTISED, _COMPRESSED = 2, 1, 2
_UNIGRAM = np.dtype([("values", "<f4", 2), ("next", "<u8")])


def check_header(head: bytes, name: str) -> None:
    """Refuse what cannot be read before reading it all."""
    if head.startswith(SIGNATURE + b"incomplete"):
        raise InputError(f"{name}: KenLM did not finish building this file; build it again")
    if not head.startswith(_HEADER) or len(head) < len(_HEADER) + _PARAMETERS.size:
        raise InputError(
            f"{name}, byte 0: not a whole little-endian KenLM file of format version 5"
        )
    _, kind, has_words, version = _PARAMETERS.unpack_from(head, len(_HEADER))
    if kind < _TRIE:
        raise InputError(
            f"{name} is a KenLM probing file, which holds hashes of its n-grams and not the "
            "n-grams; convert the ARPA file or the trie that it was built from"
        )
    if kind > 5 or version != 1:
        raise InputError(f"{name}, byte 96: unknown KenLM model type {kind}, version {version}")
    if not has_words:
        raise InputError(
            f"{name} was built without its words (build_binary -v), so has only hashes"
        )


def read_kenlm_trie(file: BinaryFile) -> Imported:
    file.skip(len(_HEADER), "the header")
    order, kind, _, _ = _PARAMETERS.unpack(
        file.array(np.uint8, _PARAMETERS.size, "the header").tobytes()
    )
    counts = file.counts("<u8", order)
    if order < 2:
        raise file.error("a KenLM trie has at least two orders")
    file.skip(-file.offset % 8, "the header")
    size = file.number("<u8", "the vocabulary") + 1
    file.skip(8 * counts[0], "the vocabulary")
    if size > counts[0] + 1:
        raise file.error("the vocabulary is larger than the header says")
    tables = _codebooks(file, order) if (kind - _TRIE) & _QUANTISED else None
    unigrams = file.array(_UNIGRAM, counts[0] + 2, "the 1-grams")
    starts, levels = file.space.column_of(_narrow(unigrams["next"][: size + 1])), []
    for length in range(2, order + 1):
        level, starts = _level(
            file, counts, length, starts, tables, bool((kind - _TRIE) & _COMPRESSED)
        )
        levels.append(level)
    words = file.words(len(file.data) - file.offset, size)
    if words[0] != b"<unk>":
        raise file.error("the words are not where the header puts them; the file is damaged")
    return read_trie(file, words, unigrams["values"][:size], levels, reverse=True)


def _narrow(pointers: Array) -> Array:
    """One that is too large stays so, for `used_entries` to refuse."""
    return np.minimum(pointers, np.uint64(0xFFFFFFFF)).astype(np.uint32)


def _codebooks(file: BinaryFile, order: int) -> list[Array]:
    """Probabilities and weights for each middle order in turn, then the top's probabilities."""
    version, *bits = file.array(np.uint8, 8, "the quantiser")[:3].tolist()
    if version != 2 or not all(1 <= width <= 25 for width in bits):
        raise file.error(f"unknown quantiser: version {version}, bits {bits}")
    return [file.array("<f4", 1 << bits[i % 2], "the quantiser") for i in range(2 * order - 3)]


def _level(
    file: BinaryFile,
    counts: list[int],
    length: int,
    starts: Column,
    tables: list[Array] | None,
    compressed: bool,
) -> tuple[ForeignLevel, Column]:
    """One order's entries, and its pointers to the next."""
    count, is_top = counts[length - 1], length == len(counts)
    used = used_entries(file, starts, count, length)
    own = (
        dict(zip(("logprob", "backoff"), tables[2 * length - 4 :], strict=False)) if tables else {}
    )
    widths = {name: len(own[name]).bit_length() - 1 for name in reversed(own)} or {
        "logprob": 31,
        "backoff": 32,
    }
    inline, high = 0, np.zeros(1, np.uint64)
    if is_top:
        widths.pop("backoff", None)
    elif compressed:
        inline, high = _high_pointer_bits(file, count + 1, counts[length])
    else:
        inline = counts[length].bit_length()
    fields = {"word": counts[0].bit_length(), **widths, "next": inline}
    records = Records(file, count, fields, f"the {length}-grams")

    def values(name: str, sign: int) -> Column:
        if own:
            return records.looked_up(name, used, own[name])
        return records.column(
            name, used, "f4", lambda bits, _: (bits.astype("u4") | np.uint32(sign)).view("f4")
        )

    def pointers(low: Array, where: slice) -> Array:
        above = (
            np.searchsorted(high, np.arange(where.start, where.stop, dtype=np.uint64), "right") - 1
        )
        return _narrow(above.astype(np.uint64) << np.uint64(inline) | low)

    words = records.column("word", used, np.uint32)
    level = ForeignLevel(
        starts, words, values("logprob", 1 << 31), None if is_top else values("backoff", 0)
    )
    return level, starts if is_top else records.column("next", used + 1, np.uint32, pointers)


def _high_pointer_bits(file: BinaryFile, entries: int, most: int) -> tuple[int, Array]:
    """The bits of a pointer left in its record, and the first entry with each value of the rest."""
    start, needed = file.offset, most.bit_length()
    version, allowed = file.array(np.uint8, 2, "the pointers").tolist()
    if version:
        raise file.error(f"unknown pointer compression, version {version}", start)
    # The file does not say how many bits were taken out: as many as saved the most.
    taken = min(
        range(min(needed, allowed) + 1), key=lambda n: 64 * (most >> needed - n) - entries * n
    )
    file.offset = start
    file.skip(-start % 8 + 8, "the pointers")
    table = file.array("<u8", (most >> needed - taken) + 1, "the pointers")
    file.skip(7 - -start % 8, "the pointers")
    return needed - taken, table
