"""Where a column keeps its bytes: in a file of its own, or in blocks of a file that many share."""

import errno
import os
import resource
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from lmstore.errors import FileError, file_errors
from lmstore.messages import Option

BLOCK_BYTES = 1 << 18
# For a system that sets no limit on a process, and still has one for all of them.
_MOST_OWN_FILES = 2048


class Scratch(Protocol):
    """Bytes by position. Threads may use ranges that do not overlap."""

    def read_into(self, buffer: memoryview, position: int) -> None: ...

    def write(self, data: memoryview, position: int) -> None: ...

    def clear(self) -> None:
        """Give back the room on the disk."""


def new_scratch(folder: str, size: int) -> Scratch:
    """`size` zeros that no name leads to, so that no failure leaves them behind.

    A task may need thousands at once. Files of their own are faster and shrink when they go,
    so they get a quarter of the descriptors that the process may have, and the rest share one.
    """
    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = _MOST_OWN_FILES if limit == resource.RLIM_INFINITY else min(limit // 4, _MOST_OWN_FILES)
    return OwnFile(folder, size) if len(_own_files) < most else _Blocks(_pool_in(folder))


@contextmanager
def scratch_errors(action: str, folder: str) -> Iterator[None]:
    """Turn the system's errors into ours, with the advice that suits the cause."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.EMFILE, errno.ENFILE):
            advice = "; close some, or raise the limit with `ulimit -n`"
        elif error.errno == errno.EFBIG:
            advice = "; raise `ulimit -f` or choose another file system with " + Option("temp_dir")
        elif error.errno in (errno.ENOSPC, errno.EDQUOT):
            advice = "; free some space or choose another folder with " + Option("temp_dir")
        else:
            advice = "; choose another folder with " + Option("temp_dir")
        with file_errors(f"{action} scratch files in", folder, advice):
            raise


class OwnFile:
    """A file with no name, which holds a descriptor for as long as it lives."""

    def __init__(self, folder: str, size: int = 0) -> None:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            self.fd = os.dup(file.fileno())
        weakref.finalize(self, os.close, self.fd)
        _own_files.add(self)
        # ext4 writes a file to the disk when it closes, if it was ever cut to nothing.
        if size:
            os.ftruncate(self.fd, size)

    def read_into(self, buffer: memoryview, position: int) -> None:
        _read_all(self.fd, buffer, position)

    def write(self, data: memoryview, position: int) -> None:
        _write_all(self.fd, data, position)

    def clear(self) -> None:
        os.ftruncate(self.fd, 0)


class NamedFile:
    """A file that other machines can read. It pickles by its name.

    It is open only while it is used, which is also when a network file system shows changes.
    """

    def __init__(self, folder: str) -> None:
        fd, self._path = tempfile.mkstemp(dir=folder)
        os.close(fd)

    def read_into(self, buffer: memoryview, position: int) -> None:
        with open(self._path, "rb", 0) as file:
            _read_all(file.fileno(), buffer, position)

    def write(self, data: memoryview, position: int) -> None:
        with open(self._path, "r+b", 0) as file:
            _write_all(file.fileno(), data, position)

    def clear(self) -> None:
        os.truncate(self._path, 0)


class _Pool:
    """One file that lends out blocks. It closes when its last borrower goes."""

    def __init__(self, folder: str) -> None:
        self.file, self.lock = OwnFile(folder), threading.Lock()
        self._size = 0
        self._returned: list[int] = []

    def lend(self) -> int:
        """The position of a block of zeros. The caller holds the lock."""
        if self._returned:
            start = self._returned.pop()
            self.file.write(memoryview(bytes(BLOCK_BYTES)), start)
            return start
        os.ftruncate(self.file.fd, self._size + BLOCK_BYTES)
        self._size += BLOCK_BYTES
        return self._size - BLOCK_BYTES

    def take_back(self, starts: dict[int, int]) -> None:
        """It takes no lock, since the garbage collector may call it from inside `lend`."""
        while starts:
            self._returned.append(starts.popitem()[1])


class _Blocks:
    """Bytes in blocks of a pool. A block is borrowed when it is first written."""

    def __init__(self, pool: _Pool) -> None:
        self._pool = pool
        # From each block's number to its position in the pool's file.
        self._starts: dict[int, int] = {}
        weakref.finalize(self, pool.take_back, self._starts)

    def read_into(self, buffer: memoryview, position: int) -> None:
        for block, offset, part in _by_block(buffer, position):
            if block in self._starts:
                self._pool.file.read_into(part, self._starts[block] + offset)
            else:
                part[:] = bytes(len(part))

    def write(self, data: memoryview, position: int) -> None:
        for block, offset, part in _by_block(data, position):
            with self._pool.lock:
                if block not in self._starts:
                    self._starts[block] = self._pool.lend()
            self._pool.file.write(part, self._starts[block] + offset)

    def clear(self) -> None:
        self._pool.take_back(self._starts)


_own_files = weakref.WeakSet[OwnFile]()
_pools = weakref.WeakValueDictionary[tuple[int, str], _Pool]()


def _pool_in(folder: str) -> _Pool:
    # After a fork, parent and child would lend out the same blocks of one pool.
    key = os.getpid(), folder
    return _pools.get(key) or _pools.setdefault(key, _Pool(folder))


def _by_block(data: memoryview, position: int) -> Iterator[tuple[int, int, memoryview]]:
    """Cut a range where blocks end: each part's block, its offset there, and its bytes."""
    while data:
        block, offset = divmod(position, BLOCK_BYTES)
        size = BLOCK_BYTES - offset
        yield block, offset, data[:size]
        data, position = data[size:], position + size


def _read_all(fd: int, buffer: memoryview, position: int) -> None:
    while buffer:
        if not (done := os.preadv(fd, [buffer], position)):
            raise FileError(
                "a scratch file was cut short; choose another folder with " + Option("temp_dir")
            )
        buffer, position = buffer[done:], position + done


def _write_all(fd: int, data: memoryview, position: int) -> None:
    while data:
        done = os.pwrite(fd, data, position)
        data, position = data[done:], position + done
