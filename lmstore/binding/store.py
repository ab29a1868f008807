"""Open a store: its manifest, and its arrays as views of the mapped file."""

import os
import stat
import zlib
from functools import cached_property
from typing import TYPE_CHECKING

from lmstore.binding._file import MappedFile
from lmstore.binding._mapped import MappedModel
from lmstore.binding.source import Description
from lmstore.errors import ModelFileError, file_errors
from lmstore.limits import FORMAT_VERSION

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest

_CHECK_BYTES = 1 << 23


class NotAStoreError(ModelFileError):
    """The file is of some other format."""


def has_lmdb_magic(head: bytes) -> bool:
    return head[16:20] == b"\xde\xc0\xef\xbe"


class Store:
    """Serving a back-off model leaves the manifest to the runtime; Python reads it on demand."""

    def __init__(self, path: str | os.PathLike[str], opened: int | None = None) -> None:
        """Given the descriptor of an `opened` file, `path` is only its name in messages."""
        self.path = os.fspath(path)
        with file_errors("open", path):
            # Without O_NONBLOCK, opening a pipe would wait for a writer.
            fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK) if opened is None else os.dup(opened)
            try:
                self.size = self._size_of(fd)
                self._file = MappedFile(fd, self)
            finally:
                os.close(fd)
        self.packed_manifest = packed = self._file.manifest
        # The manifest holds every array's checksum, so this tells models apart.
        self.fingerprint = zlib.crc32(packed) << 32 | zlib.adler32(packed)

    def _size_of(self, fd: int) -> int:
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode):
            kind = "folder" if stat.S_ISDIR(status.st_mode) else "pipe or a device"
            raise NotAStoreError(f"{self.path} is a {kind}; a model must be a file, to be mapped")
        if not status.st_size:
            raise ModelFileError(f"{self.path} is empty; it should be a model file")
        return status.st_size

    @cached_property
    def manifest(self) -> "Manifest":
        from lmstore.binding.manifest import read_manifest

        return read_manifest(self, self.packed_manifest, self.mapped().rules)

    @cached_property
    def entries(self) -> dict[str, Description]:
        """Each array's description, by name."""
        from lmstore.binding.manifest import unpacked

        return unpacked(self, self.packed_manifest)["arrays"]

    def mapped(self) -> MappedModel:
        return MappedModel(self, self.packed_manifest)

    def array(self, name: str) -> memoryview:
        """The array's bytes, at any alignment."""
        if (view := self._file.array(name.encode())) is None:
            raise self.damaged(f"the array {name} is missing")
        return view

    def checked_array(self, name: str) -> memoryview:
        data, checksum = self.array(name), 0
        for start in range(0, len(data), _CHECK_BYTES):
            checksum = zlib.crc32(data[start : start + _CHECK_BYTES], checksum)
            if len(data) > _CHECK_BYTES:
                self.release()
        if checksum != self.entries[name]["crc32"]:
            raise self.damaged(f"the array {name} fails its checksum")
        return data

    def check(self) -> None:
        self._file.read_ahead()
        for name in self.entries:
            self.checked_array(name)

    def preload(self) -> None:
        self._file.preload()

    def release(self) -> None:
        self._file.release()

    def damaged(self, cause: str, maybe_newer: bool = False) -> ModelFileError:
        if maybe_newer:
            return ModelFileError(f"{self.path} is damaged, or needs a newer lmstore: {cause}")
        return ModelFileError(f"{self.path} is not whole: {cause}; get a fresh copy")

    def of_another_format(self) -> NotAStoreError:
        return NotAStoreError(
            f"{self.path} is not an lmstore model; `lmstore convert` makes one "
            "from another format, and `lmstore train` from text"
        )

    def too_new(self, version: int) -> ModelFileError:
        return ModelFileError(
            f"{self.path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade lmstore"
        )
