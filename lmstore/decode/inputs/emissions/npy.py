"""Take every array out of one of numpy's files, where numpy.load would give only some."""

import io
import math
import mmap
import zipfile
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from lmstore.errors import InputError, warn

Array = NDArray[Any]

_MAGIC = b"\x93NUMPY"
# numpy's stubs leave these functions untyped.
_FORMAT: Any = np.lib.format


class PickledError(Exception):
    """An array holds Python objects."""


def saved_arrays(file: BinaryIO, name: str) -> list[Array]:
    """The arrays that calls of numpy.save have written to a file, one after another."""
    # A batch may be larger than the memory, so a plain file is mapped.
    content = (
        file.getvalue()
        if isinstance(file, io.BytesIO)
        else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    )
    arrays: list[Array] = []
    while (at := file.tell()) < len(content):
        if not _MAGIC.startswith(content[at : at + len(_MAGIC)]):
            warn(f"{name}: its last {len(content) - at:,} bytes are no array, and are left out")
            break
        shape, is_fortran, dtype = _header(file)
        start, size = file.tell(), math.prod(shape) * dtype.itemsize
        if min(shape, default=0) < 0 or start + size > len(content):
            raise EOFError(f"array {len(arrays) + 1} lacks some of its {size:,} bytes")
        arrays.append(np.ndarray(shape, dtype, content, start, order="F" if is_fortran else "C"))
        file.seek(start + size)
    return arrays


def zipped_arrays(file: BinaryIO, name: str) -> dict[str, Array]:
    """The arrays that numpy.savez has written, by their keys."""
    arrays: dict[str, Array] = {}
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if min((member.header_offset for member in members), default=0) > 0:
            cause = "holds several archives; give all the arrays to one call of numpy.savez"
            raise InputError(f"{name} is damaged, or {cause}")
        for member in members:
            if (key := member.filename.removesuffix(".npy")) in arrays:
                raise InputError(f"{name} has two arrays named {key}; give each a key of its own")
            with archive.open(member) as stream:
                arrays[key] = _member(stream)
    return arrays


def _member(stream: IO[bytes]) -> Array:
    if (start := stream.read(len(_MAGIC))) != _MAGIC:
        # As from numpy.load, a member that is no array is its bytes.
        return np.asarray(start + stream.read())
    stream.seek(0)
    _header(stream)
    stream.seek(0)
    return np.asarray(_FORMAT.read_array(stream, allow_pickle=False))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    is_first_version = _FORMAT.read_magic(file) == (1, 0)
    read = _FORMAT.read_array_header_1_0 if is_first_version else _FORMAT.read_array_header_2_0
    shape, is_fortran, dtype = read(file)
    if dtype.hasobject:
        raise PickledError
    return shape, is_fortran, dtype
