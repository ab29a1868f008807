"""Write a manifest and its arrays as one LMDB file."""

import mmap
import os
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import lmdb
import msgpack
import numpy as np

from lmstore import progress
from lmstore.errors import FileError
from lmstore.output import StrPath, replacing
from lmstore.store.format import (
    CHECKSUM_KEY,
    FORMAT,
    MANIFEST_KEY,
    PAGE_HEADER_BYTES,
    VERSION,
    piece_key,
)
from lmstore.workspace.column import Array, Column, chunks

MAX_PIECE_BYTES = 1 << 28
_COMMIT_BYTES = 1 << 25
# LMDB takes the system's page size, up to this.
_PAGE_BYTES = min(mmap.PAGESIZE, 1 << 15)

Arrays = Mapping[str, Column | Array]


def piece_bytes_within(memory: int) -> int:
    """A piece is held twice while it is written: by us, and by the transaction."""
    return min(MAX_PIECE_BYTES, 1 << max((memory // 3).bit_length() - 1, 20))


def size_bound(manifest: dict[str, Any], arrays: Arrays, piece_bytes: int) -> int:
    """No less than the size of the file that `write_store` would write, and close to it."""
    described = len(msgpack.packb(manifest)) + sum(len(name) + 72 for name in arrays) + 64
    values = [described, 4]
    for array in arrays.values():
        whole, rest = divmod(array.nbytes, piece_bytes)
        padding = _PAGE_BYTES if array.nbytes > piece_bytes else 0
        values += [piece_bytes + padding] * whole + [rest + padding] * (rest > 0)
    # A small value lives in a leaf, and a split may leave a leaf well under half full.
    key_bytes = max(map(len, arrays), default=0) + 32
    in_leaves = sum(key_bytes + (size if size < _PAGE_BYTES // 2 else 0) for size in values)
    leaves = 1 if in_leaves < _PAGE_BYTES - PAGE_HEADER_BYTES else 3 * in_leaves // _PAGE_BYTES + 2
    large = sum(
        -(-(size + PAGE_HEADER_BYTES) // _PAGE_BYTES)
        for size in values
        if size + key_bytes >= _PAGE_BYTES // 2 - PAGE_HEADER_BYTES
    )
    # Each later commit copies the leaves that it touches, and lists the pages that it freed.
    commits = 2 * sum(values) // min(piece_bytes, _COMMIT_BYTES)
    return _PAGE_BYTES * (2 + large + leaves + commits * (min(leaves, 8) + 3))


def write_store(
    path: StrPath, manifest: dict[str, Any], arrays: Arrays, piece_bytes: int = MAX_PIECE_BYTES
) -> int:
    """Replace `path` in one step, and return the file's size."""
    with replacing(path) as staged:
        try:
            return _write(staged, manifest, arrays, piece_bytes)
        except lmdb.Error as error:
            cause = str(error).rpartition(": ")[2]
            if "Input/output" in cause:
                # LMDB reports a short write in these words.
                cause += "; the disk may be full"
            raise FileError(f"cannot write {os.fspath(path)}: {cause}") from error


def _write(staged: str, manifest: dict[str, Any], arrays: Arrays, piece_bytes: int) -> int:
    total = sum(array.nbytes for array in arrays.values())
    values = len(arrays) + total // piece_bytes + 64
    with (
        lmdb.open(
            staged,
            map_size=2 * total + 8 * values * _PAGE_BYTES + len(msgpack.packb(manifest)),
            subdir=False,
            lock=False,
            sync=False,
            readahead=False,
            lib_version=0,
        ) as environment,
        progress.bar("writing", total, "B") as advance,
    ):
        transaction, uncommitted = environment.begin(write=True), 0
        for key, value in _entries(manifest, arrays, piece_bytes):
            if uncommitted and uncommitted + len(value) > min(piece_bytes, _COMMIT_BYTES):
                transaction.commit()
                transaction, uncommitted = environment.begin(write=True), 0
            transaction.put(key, value)
            uncommitted += len(value)
            advance(len(value))
            del value
        transaction.commit()
        size = (environment.info()["last_pgno"] + 1) * environment.stat()["psize"]
    # LMDB may leave free pages at the end unwritten, which would look like truncation.
    os.truncate(staged, size)
    return size


def _entries(
    manifest: dict[str, Any], arrays: Arrays, piece_bytes: int
) -> Iterator[tuple[bytes, Any]]:
    described = {}
    for name, array in arrays.items():
        pieces = chunks(len(array), piece_bytes // array.dtype.itemsize)
        # The padding puts each piece on a page boundary, so that a map can join them.
        padding = _PAGE_BYTES - PAGE_HEADER_BYTES if len(pieces) > 1 else 0
        checksum = 0
        for number, piece in enumerate(pieces):
            value = _padded(array, piece, padding)
            checksum = zlib.crc32(value[padding:], checksum)
            yield piece_key(name, number), value
            del value
        described[name] = {
            "type": array.dtype.str[1:],
            "length": len(array),
            "pieces": len(pieces),
            "padding": padding,
            "crc32": checksum,
        }
    packed = msgpack.packb({"format": FORMAT, "version": VERSION, **manifest, "arrays": described})
    yield MANIFEST_KEY, packed
    yield CHECKSUM_KEY, zlib.crc32(packed).to_bytes(4, "little")


def _padded(array: Column | Array, piece: slice, padding: int) -> memoryview:
    if not padding:
        return np.ascontiguousarray(array[piece]).view(np.uint8).data
    value = np.zeros(padding + (piece.stop - piece.start) * array.dtype.itemsize, np.uint8)
    items = value[padding:].view(array.dtype)
    for part in chunks(len(items), 1 << 20):
        items[part] = array[piece.start + part.start : piece.start + part.stop]
    return value.data
