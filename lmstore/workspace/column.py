"""An array in a scratch file."""

import mmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from lmstore.workspace.scratch import NamedFile, OwnFile, Scratch, new_scratch, scratch_errors

Array = NDArray[Any]

# Entries handled at a time. It does not follow the budget or the thread count, so that sums
# round the same way in every run.
CHUNK = 1 << 17

# Python's maps each hold a descriptor, which a column smaller than this is not worth.
_LEAST_MAPPED_BYTES = 1 << 20


def chunks(length: int, size: int = CHUNK) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


class Column:
    """A one-dimensional array that is read and written by slices.

    While memory is plentiful it never leaves the page cache; when memory is short, the system
    pages it out. Keeping columns in the process's own memory is no faster, and doubles its peak.
    """

    def __init__(self, folder: str, dtype: DTypeLike, length: int = 0) -> None:
        self.dtype, self.folder, self._length = np.dtype(dtype), folder, length
        with scratch_errors("write", folder):
            self._scratch = self._new_scratch()

    def _new_scratch(self) -> Scratch:
        return new_scratch(self.folder, self.nbytes)

    def __len__(self) -> int:
        return self._length

    @property
    def nbytes(self) -> int:
        return self._length * self.dtype.itemsize

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        values = np.empty(max(stop - start, 0), self.dtype)
        with scratch_errors("read", self.folder):
            self._scratch.read_into(_bytes_of(values), start * self.dtype.itemsize)
        return values

    def __setitem__(self, where: slice, values: ArrayLike) -> None:
        """Write from the slice's start. Threads may write slices that do not overlap."""
        data = _bytes_of(np.ascontiguousarray(values, self.dtype.base))
        with scratch_errors("write", self.folder):
            self._scratch.write(data, int(where.start or 0) * self.dtype.itemsize)

    def append(self, values: Array) -> None:
        self[self._length :] = values
        self._length += len(values)

    def absorb(self, other: "Column", shift: int = 0) -> None:
        """Append another column, with `shift` added, and give back its room on the disk."""
        for where in chunks(len(other)):
            self.append(other[where] + self.dtype.type(shift) if shift else other[where])
        with scratch_errors("write", other.folder):
            other._scratch.clear()

    def fileno(self) -> int:
        """The descriptor of a file that holds this column alone, moved there if need be."""
        if not isinstance(self._scratch, OwnFile):
            with scratch_errors("write", self.folder):
                own = OwnFile(self.folder)
                for where in chunks(self._length):
                    own.write(_bytes_of(self[where]), where.start * self.dtype.itemsize)
            self._scratch = own
        return self._scratch.fd

    def mapped(self) -> memoryview:
        """All its bytes, for reading: in place, unless they are few."""
        if self.nbytes < _LEAST_MAPPED_BYTES:
            return _bytes_of(self[:])
        with scratch_errors("map", self.folder):
            return memoryview(mmap.mmap(self.fileno(), 0, prot=mmap.PROT_READ))


class SharedColumn(Column):
    """One that other machines can read, and that can be pickled for them."""

    def __init__(self, folder: str, dtype: DTypeLike) -> None:
        super().__init__(folder, dtype)

    def _new_scratch(self) -> Scratch:
        return NamedFile(self.folder)


def _bytes_of(values: Array) -> memoryview:
    return values.reshape(-1).view(np.uint8).data
