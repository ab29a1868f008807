"""Read and write CMU Sphinx's binary trie (.lm.bin). See formats/sphinx.md."""

import math
from collections.abc import Iterator

import numpy as np

from lmstore.counting._grow import Payload
from lmstore.counting.assemble import assemble, value_rows
from lmstore.counting.sorter import Sorter
from lmstore.errors import InputError
from lmstore.foreign.binary import BinaryFile, ForeignLevel, Records, read_trie, used_entries
from lmstore.foreign.importing import Imported
from lmstore.layouts.codebook import make_codebooks
from lmstore.smoothing.table import BackoffTable
from lmstore.text.vocabulary import has_capitals_as_a_word
from lmstore.tokens.special import UNK, UNKNOWN_IN_CAPITALS
from lmstore.workspace.column import Array, chunks

SIGNATURE = b"Trie Language Model"
# Sphinx's logarithms are to the base 1.0001.
_TO_LOG10 = math.log10(1.0001)
_CODES = 1 << 16
_UNIGRAM = np.dtype([("values", "<f4", 2), ("next", "<u4")])
_HIGHEST_ORDER, _MOST_NGRAMS = 5, (1 << 25) - 2


def _fields(counts: list[int], length: int) -> dict[str, int]:
    if length == len(counts):
        return {"word": counts[0].bit_length(), "logprob": 16}
    following = counts[length].bit_length()
    return {"word": counts[0].bit_length(), "backoff": 16, "logprob": 16, "next": following}


def read_sphinx_bin(file: BinaryFile) -> Imported:
    file.skip(len(SIGNATURE), "the header")
    order = file.number(np.uint8, "the order")
    counts = file.counts("<u4", order)
    file.skip(4 * (order > 1), "the quantiser")
    tables = [_log10(file.array("<f4", _CODES, "the quantiser")) for _ in range(2 * order - 3)]
    unigrams = file.array(_UNIGRAM, counts[0] + 1, "the 1-grams")
    starts, levels = file.space.column_of(unigrams["next"]), []
    for length in range(2, order + 1):
        used = used_entries(file, starts, counts[length - 1], length)
        records = Records(file, counts[length - 1], _fields(counts, length), f"the {length}-grams")
        logprobs = records.looked_up("logprob", used, tables[2 * length - 4])
        levels.append(ForeignLevel(starts, records.column("word", used, np.uint32), logprobs, None))
        if length < order:
            levels[-1].backoffs = records.looked_up("backoff", used, tables[2 * length - 3])
            starts = records.column("next", used + 1, np.uint32)
    words = file.words(file.number("<u4", "the words"), counts[0])
    return read_trie(file, words, _log10(unigrams["values"][:-1]), levels, reverse=True)


def _log10(values: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return (values.astype(np.float64) * _TO_LOG10).astype(np.float32)


def write_sphinx_bin(table: BackoffTable) -> Iterator[bytes]:
    """Yield a model as a .lm.bin file, which has 16 bits for each value above the unigrams."""
    counts, order = table.trie.sizes, table.trie.order
    _check_limits(counts)
    codebooks = make_codebooks(table, 16)
    yield SIGNATURE + bytes([order]) + np.array(counts + [1] * (order > 1), "<u4").tobytes()
    for length in range(2, order + 1):
        for codebook in filter(None, codebooks[length]):
            assert codebook.values is not None
            yield _sphinx_logs(
                np.pad(codebook.values, (0, _CODES - len(codebook.values)))
            ).tobytes()

    sorter = Sorter(table.trie.space, order, extra=2)
    sorter.add(_reversed_rows(table), sum(counts))
    trie, payloads = assemble(sorter, table.trie.words, Payload.VALUES)
    unigrams = np.zeros(counts[0] + 1, _UNIGRAM)
    unigrams["values"][:-1] = _sphinx_logs(payloads[1][:].view(np.float32).reshape(-1, 2))
    unigrams["next"] = trie.levels[2].starts[:] if order > 1 else 0
    yield unigrams.tobytes()
    for length in range(2, order + 1):
        logprobs, backoffs = codebooks[length]
        for where in chunks(counts[length - 1] + 1):
            values = payloads[length][where].view(np.float32).reshape(-1, 2)
            fields = {
                "word": trie.levels[length].words[where],
                "logprob": logprobs.encode(values[:, 0]),
            }
            if backoffs:
                fields["backoff"] = backoffs.encode(values[:, 1])
                fields["next"] = trie.levels[length + 1].starts[where]
            yield _pack(fields, _fields(counts, length), where.stop - where.start)
        yield bytes(8)
    # No word may be listed twice.
    unknown = trie.words[UNK] if has_capitals_as_a_word(trie.words) else UNKNOWN_IN_CAPITALS
    words = b"".join((unknown if i == UNK else trie.words[i]) + b"\0" for i in range(counts[0]))
    yield len(words).to_bytes(4, "little") + words


def _check_limits(counts: list[int]) -> None:
    """Refuse a model too large for Sphinx, whose fields have 25 bits and whose offsets have 32."""
    if len(counts) > _HIGHEST_ORDER:
        raise InputError(f"Sphinx reads orders up to {_HIGHEST_ORDER}; use `lmstore prune --order`")
    for length, count in enumerate(counts, 1):
        if count > _MOST_NGRAMS or (
            length > 1 and count * sum(_fields(counts, length).values()) >> 32
        ):
            raise InputError(f"Sphinx cannot read {count:,} {length}-grams; use `lmstore prune`")


def _sphinx_logs(values: Array) -> Array:
    return (values.astype(np.float64) / _TO_LOG10).astype("<f4")


def _reversed_rows(table: BackoffTable) -> Iterator[Array]:
    for length in table.trie.levels:
        for where, ids in table.trie.rows(length):
            yield value_rows(ids[:, ::-1], table.trie.order, *table.values(length, where))


def _pack(fields: dict[str, Array], widths: dict[str, int], count: int) -> bytes:
    """Pack fields into records. Only the pointers have a value for the extra record at the end."""
    bits = []
    for name, width in widths.items():
        values = np.pad(fields[name], (0, count - len(fields[name])))
        bits.append(np.unpackbits(values.view(np.uint8).reshape(-1, 4), 1, width, "little"))
    return np.packbits(np.hstack(bits), bitorder="little").tobytes()
