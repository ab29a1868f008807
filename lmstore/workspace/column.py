"""An array in a scratch file."""

import mmap
import os
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from lmstore.errors import FileError, file_errors

Array = NDArray[Any]

# Entries handled at a time. It does not follow the budget or the thread count, so that sums
# round the same way in every run.
CHUNK = 1 << 17

_ADVICE = "; free some space or choose another folder with --temp-dir"


def chunks(length: int, size: int = CHUNK) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


class Column:
    """A one-dimensional array that is read and written by slices.

    The file has no name, so no failure leaves it behind. While memory is plentiful it never
    leaves the page cache; when memory is short, the system pages it out.
    """

    def __init__(self, folder: str, dtype: DTypeLike, length: int = 0) -> None:
        self.dtype, self.folder, self._length = np.dtype(dtype), folder, length
        with file_errors("write scratch files in", folder, _ADVICE):
            with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
                self._fd = os.dup(file.fileno())
            weakref.finalize(self, os.close, self._fd)
            os.ftruncate(self._fd, self.nbytes)

    def _opened(self) -> AbstractContextManager[int]:
        return nullcontext(self._fd)

    def __len__(self) -> int:
        return self._length

    @property
    def nbytes(self) -> int:
        return self._length * self.dtype.itemsize

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        values = np.empty(max(stop - start, 0), self.dtype)
        rest, position = values.reshape(-1).view(np.uint8), start * self.dtype.itemsize
        with self._opened() as fd:
            while len(rest):
                if not (done := os.preadv(fd, [rest.data], position)):
                    raise FileError(f"a scratch file in {self.folder} was cut short")
                rest, position = rest[done:], position + done
        return values

    def __setitem__(self, where: slice, values: ArrayLike) -> None:
        """Write from the slice's start. Threads may write slices that do not overlap."""
        rest = np.ascontiguousarray(values, self.dtype.base).reshape(-1).view(np.uint8)
        position = (where.start or 0) * self.dtype.itemsize
        with file_errors("write scratch files in", self.folder, _ADVICE), self._opened() as fd:
            while len(rest):
                done = os.pwrite(fd, rest.data, position)
                rest, position = rest[done:], position + done

    def append(self, values: Array) -> None:
        self[self._length :] = values
        self._length += len(values)

    def absorb(self, other: "Column", shift: int = 0) -> None:
        """Append another column, with `shift` added, and give back its room on the disk."""
        for where in chunks(len(other)):
            self.append(other[where] + self.dtype.type(shift) if shift else other[where])
        with other._opened() as fd:
            os.ftruncate(fd, 0)

    def fileno(self) -> int:
        return self._fd

    def mapped(self) -> memoryview:
        """All its bytes, in place."""
        return memoryview(mmap.mmap(self._fd, 0, prot=mmap.PROT_READ) if self._length else b"")


class SharedColumn(Column):
    """One that other machines can read: it has a name, by which it pickles.

    It is open only while it is used, which is also when a network file system shows changes.
    """

    def __init__(self, folder: str, dtype: DTypeLike) -> None:
        self.dtype, self.folder, self._length = np.dtype(dtype), folder, 0
        with file_errors("write scratch files in", folder, _ADVICE):
            fd, self._path = tempfile.mkstemp(dir=folder)
            os.close(fd)

    @contextmanager
    def _opened(self) -> Iterator[int]:
        with (
            file_errors("use scratch files in", self.folder, _ADVICE),
            open(self._path, "r+b", 0) as file,
        ):
            yield file.fileno()
