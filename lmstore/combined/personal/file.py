"""A user's file: an LMDB environment with one snapshot of the counts, and a log of what came after.

A log entry is one transaction. A new snapshot goes into a new file, which then takes the old one's
name: a snapshot never changes under its readers, and nothing that was dropped stays in free pages.
"""

import errno
import fcntl
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from lmstore.binding.store import has_lmdb_magic
from lmstore.combined.personal.newer_lmdb import NEWER_LMDB, is_newer_lmdb, read_newer_values
from lmstore.combined.personal.pages import PageError, last_transaction, read_values
from lmstore.errors import FileError, MissingLibraryError, ModelFileError, file_errors

SNAPSHOT_KEYS = (b"head", b"ngrams", b"words")
# Room for the log and for the index, besides the values that are being written.
_SPARE_BYTES = 1 << 24
# LMDB 0.9, whose format is ours. Unless it is named, LMDB_DEFAULT_LIB_VERSION chooses.
_LMDB_VERSION = 0


class Version(NamedTuple):
    """Which file has the name, and how often that has been written."""

    device: int
    inode: int
    transaction: int


class Contents(NamedTuple):
    version: Version
    snapshot: dict[bytes, memoryview]
    log: list[memoryview]
    whole: memoryview


def _log_key(number: int) -> bytes:
    return b"log/%08d" % number


class UserFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fsdecode(path)
        self.path = os.path.realpath(self.name)
        self._staged = self.path + ".lmstore-new"

    def exists(self) -> bool:
        """An empty file counts as none, since that is how one starts."""
        return os.path.exists(self.path) and not (
            os.path.isfile(self.path) and os.path.getsize(self.path) == 0
        )

    def damaged(self, cause: str) -> ModelFileError:
        return ModelFileError(
            f"{self.name} is damaged: {cause}; restore a copy, or move it away to start afresh"
        )

    @contextmanager
    def locked(self, lock: int = fcntl.LOCK_EX, create: bool = False) -> Iterator[None]:
        """Keep other writers out. With `create`, make an empty file if there is none."""
        flags = (os.O_RDWR if lock == fcntl.LOCK_EX else os.O_RDONLY) | os.O_CREAT * create
        while True:
            with file_errors("open", self.name):
                descriptor = os.open(self.path, flags | os.O_NONBLOCK, 0o600)
            try:
                with file_errors("lock", self.name):
                    fcntl.flock(descriptor, lock)
                    # The writer that we waited for may have put a new file in its place.
                    is_current = os.path.samestat(os.fstat(descriptor), os.stat(self.path))
                if is_current:
                    yield
                    return
            finally:
                # A child that was forked meanwhile shares the lock, so closing would not do.
                fcntl.flock(descriptor, fcntl.LOCK_UN)
                os.close(descriptor)

    @contextmanager
    def _opened(self) -> Iterator[int]:
        with file_errors("read", self.name):
            descriptor = os.open(self.path, os.O_RDONLY | os.O_NONBLOCK)
            try:
                is_regular = stat.S_ISREG(os.fstat(descriptor).st_mode)
                if not is_regular or not (
                    has_lmdb_magic(os.pread(descriptor, 20, 0)) or is_newer_lmdb(descriptor)
                ):
                    raise self._of_another_kind()
                yield descriptor
            except PageError as error:
                is_model = b"manifest.crc32" in os.pread(
                    descriptor, 1 << 16, max(os.fstat(descriptor).st_size - (1 << 16), 0)
                )
                raise self._of_another_kind() if is_model else self.damaged(str(error)) from None
            finally:
                os.close(descriptor)

    def _of_another_kind(self) -> ModelFileError:
        return ModelFileError(f"{self.name} is not a user's file of lmstore, or is damaged")

    def version(self) -> Version:
        with self._opened() as descriptor:
            is_newer = is_newer_lmdb(descriptor)
            return _version(descriptor, NEWER_LMDB if is_newer else last_transaction(descriptor))

    def read(self) -> Contents:
        """Everything in the file, checked. With no lock, a writer can make it fail the checks."""
        with self._opened() as descriptor:
            if is_newer_lmdb(descriptor):
                transaction, values, whole = read_newer_values(descriptor, self.path)
            else:
                transaction, values, whole = read_values(descriptor)
            if b"head" not in values:
                raise self._of_another_kind()
            keys = list(map(_log_key, range(len(values) - len(SNAPSHOT_KEYS))))
            if values.keys() != {*SNAPSHOT_KEYS, *keys}:
                raise self.damaged("some of its parts are missing")
            return Contents(
                _version(descriptor, transaction),
                {key: self._checked(key, values[key]) for key in SNAPSHOT_KEYS},
                # A later transaction may reuse the pages of a short entry.
                [self._checked(key, memoryview(bytes(values[key]))) for key in keys],
                whole,
            )

    def _checked(self, key: bytes, value: memoryview) -> memoryview:
        if zlib.crc32(value[:-4], zlib.crc32(key)).to_bytes(4, "little") != value[-4:]:
            raise self.damaged(f"its {key.decode()} fails its checksum")
        return value[:-4]

    def append(self, number: int, entry: bytes) -> None:
        """Add to the log. The caller holds the lock, and has checked the file as it now is."""
        self._put(self.path, {_log_key(number): entry})

    def replace(self, snapshot: dict[bytes, bytes], log: list[bytes]) -> None:
        """Put a new file in this one's place, in one step. The caller holds the lock."""
        values = snapshot | {_log_key(number): entry for number, entry in enumerate(log)}
        with file_errors("write", self.name):
            self.remove_staged()
            try:
                self._put(self._staged, values)
                self._check_staged(len(log))
                os.chmod(self._staged, stat.S_IMODE(os.stat(self.path).st_mode))
                os.replace(self._staged, self.path)
            finally:
                self.remove_staged()
            with suppress(OSError):
                folder = os.open(os.path.dirname(self.path), os.O_RDONLY)
                try:
                    os.fsync(folder)
                finally:
                    os.close(folder)

    def _check_staged(self, entries: int) -> None:
        """Read the new file back, with its checksums, while the old one is still there."""
        with suppress(ModelFileError):
            contents = UserFile(self._staged).read()
            if contents.version.transaction != NEWER_LMDB and len(contents.log) == entries:
                return
        raise FileError(
            f"cannot write {self.name}: its new copy does not read back, so it is left as it was; "
            "check the disk, and reinstall the lmdb package"
        )

    def remove_staged(self) -> None:
        """A writer that was killed may have left a new file, with words in it."""
        with suppress(FileNotFoundError):
            os.unlink(self._staged)

    def _put(self, path: str, values: dict[bytes, bytes]) -> None:
        try:
            # Reading needs no liblmdb.
            import lmdb
        except Exception as error:
            # Where LMDB_FORCE_CFFI is set, the import runs a compiler, and fails in many ways.
            raise MissingLibraryError(
                f"cannot write {self.name}: the lmdb package does not load; "
                "unset LMDB_FORCE_CFFI and LMDB_FORCE_CPYTHON, or reinstall it"
            ) from error

        size = os.path.getsize(path) if os.path.exists(path) else 0
        room = size + sum(map(len, values.values())) + _SPARE_BYTES
        try:
            with (
                lmdb.open(
                    os.fsencode(path),
                    room,
                    subdir=False,
                    lock=False,
                    mode=0o600,
                    lib_version=_LMDB_VERSION,
                ) as environment,
                environment.begin(write=True) as transaction,
            ):
                for key, value in values.items():
                    checksum = zlib.crc32(value, zlib.crc32(key)).to_bytes(4, "little")
                    transaction.put(key, value + checksum)
        except lmdb.Error as error:
            code = getattr(error, "code", 0)
            # liblmdb reports a write that a full disk cut short as an input/output error.
            hint = "; the disk may be full" * (code == errno.EIO)
            cause = os.strerror(code) if code > 0 else error
            raise FileError(f"cannot write {self.name}: {cause}{hint}") from error


def _version(descriptor: int, transaction: int) -> Version:
    status = os.fstat(descriptor)
    return Version(status.st_dev, status.st_ino, transaction)
