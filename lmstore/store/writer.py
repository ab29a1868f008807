"""Write a manifest and its arrays as one LMDB file."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import msgpack
import numpy as np

from lmstore import progress
from lmstore.output import StrPath, writing
from lmstore.store.container import JOIN_BYTES, Container, Data, Entry, padding_for
from lmstore.store.format import (
    CHECKSUM_KEY,
    FORMAT,
    MANIFEST_KEY,
    PAGE_HEADER_BYTES,
    piece_key,
    version_for,
)
from lmstore.workspace.column import Array, Column, chunks

# LMDB counts a value's bytes in 32 bits, and `mdb_copy -c` does the same for its pages'.
MAX_PIECE_BYTES = (1 << 32) - PAGE_HEADER_BYTES
# Where an array must be split anyway: `mdb_copy -c` of LMDB 0.9.24 drops values past 2 GiB.
_SPLIT_BYTES = 1 << 30
_USUAL_PAGE_BYTES = 4096
_SMALL_PAGE_BYTES = (2048, 1024, 512)
_SMALL_MODEL_BYTES = 1 << 20
_COPY_BYTES = 1 << 20
# No checksum packs longer than this one.
_LONGEST_CHECKSUM = 0xFFFFFFFF

Arrays = Mapping[str, Column | Array]


def store_size(manifest: dict[str, Any], arrays: Arrays, piece_bytes: int = MAX_PIECE_BYTES) -> int:
    """The size of the file that `write_store` would write."""
    return _smallest_plan(manifest, arrays, piece_bytes).container.size


def write_store(
    path: StrPath, manifest: dict[str, Any], arrays: Arrays, piece_bytes: int = MAX_PIECE_BYTES
) -> int:
    """Replace `path` in one step, and return the file's size.

    An array of more than `piece_bytes` is split, at multiples of 65,536 bytes.
    """
    plan = _smallest_plan(manifest, arrays, piece_bytes)
    total = sum(array.nbytes for array in arrays.values())
    with writing(path) as file, progress.bar("writing", total, "B") as advance:
        checksums = dict.fromkeys(arrays, 0)
        plan.container.write(file, partial(plan.data_of, checksums, advance))
    return plan.container.size


class _Plan:
    """A store with pages of one size: how its arrays are cut into values, and where those go."""

    def __init__(
        self, manifest: dict[str, Any], arrays: Arrays, piece_bytes: int, page_bytes: int
    ) -> None:
        self._manifest, self._arrays = manifest, arrays
        self._pieces: dict[bytes, tuple[str, slice]] = {}
        self._described: dict[str, dict[str, Any]] = {}
        entries = []
        for name, array in arrays.items():
            pieces, padding = _cut(array, piece_bytes), 0
            for number, piece in enumerate(pieces):
                size = (piece.stop - piece.start) * array.dtype.itemsize
                entry = Entry(piece_key(name, number), size, joinable=len(pieces) > 1)
                padding = padding_for(entry, page_bytes)
                self._pieces[entry.key] = name, piece
                entries.append(entry)
            self._described[name] = {
                "type": array.dtype.str[1:],
                "length": len(array),
                "pieces": len(pieces),
                "padding": padding,
            }
        longest = self._packed(dict.fromkeys(arrays, _LONGEST_CHECKSUM))
        # The manifest comes last, when the arrays' checksums are known.
        entries += [Entry(MANIFEST_KEY, len(longest)), Entry(CHECKSUM_KEY, 4)]
        self.container = Container(entries, page_bytes)

    def data_of(
        self, checksums: dict[str, int], advance: Callable[[int], object], key: bytes
    ) -> Iterator[Data]:
        """A value's data, a little at a time. Arrays are added to `checksums` as they pass."""
        if key == MANIFEST_KEY:
            yield self._packed(checksums)
        elif key == CHECKSUM_KEY:
            yield zlib.crc32(self._packed(checksums)).to_bytes(4, "little")
        else:
            name, piece = self._pieces[key]
            array = self._arrays[name]
            for part in chunks(piece.stop - piece.start, _COPY_BYTES // array.dtype.itemsize):
                items = array[piece.start + part.start : piece.start + part.stop]
                data = np.ascontiguousarray(items).view(np.uint8).data
                checksums[name] = zlib.crc32(data, checksums[name])
                yield data
                advance(len(data))

    def _packed(self, checksums: dict[str, int]) -> bytes:
        arrays = {name: each | {"crc32": checksums[name]} for name, each in self._described.items()}
        return msgpack.packb(
            {
                "format": FORMAT,
                "version": version_for(self._manifest),
                **self._manifest,
                "arrays": arrays,
            }
        )


def _smallest_plan(manifest: dict[str, Any], arrays: Arrays, piece_bytes: int) -> _Plan:
    """A value wastes half a page on average, which only a small model would notice."""
    sizes = [array.nbytes for array in arrays.values()]
    choices = [_USUAL_PAGE_BYTES]
    if sum(sizes) < _SMALL_MODEL_BYTES and max(sizes, default=0) <= piece_bytes:
        longest_key = max((len(piece_key(name, 0)) for name in arrays), default=0)
        choices += [size for size in _SMALL_PAGE_BYTES if 4 * longest_key <= size]
    plans = (_Plan(manifest, arrays, piece_bytes, page_bytes) for page_bytes in choices)
    return min(plans, key=lambda plan: plan.container.size)


def _cut(array: Column | Array, piece_bytes: int) -> list[slice]:
    """Return the slices in which an array is stored, one for each LMDB value."""
    if array.nbytes <= min(piece_bytes, MAX_PIECE_BYTES):
        return chunks(len(array), max(len(array), 1))
    units = max(min(piece_bytes, _SPLIT_BYTES) // JOIN_BYTES, 1)
    return chunks(len(array), units * JOIN_BYTES // array.dtype.itemsize)
