"""Open a store: its manifest, and its arrays as views of the mapped file."""

import os
import zlib
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from lmstore.binding._mapped import MappedModel
from lmstore.binding.mapped_source import MappedSource, NotAStoreError
from lmstore.binding.source import Description
from lmstore.errors import ModelFileError
from lmstore.limits import FORMAT_VERSION
from lmstore.messages import Option

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest

_CHECK_BYTES = 1 << 23
_USERS_FILE_MARK, _HEAD_SEARCH_BYTES = b"format\xb0lmstore personal", 1 << 18


def has_lmdb_magic(head: bytes) -> bool:
    return head[16:20] == b"\xde\xc0\xef\xbe"


class Store(MappedSource):
    """Serving a back-off model leaves the manifest to the runtime; Python reads it on demand."""

    is_store = True

    def __init__(self, path: str | os.PathLike[str], opened: int | None = None) -> None:
        super().__init__(path, opened)
        self.packed_manifest = packed = self._file.manifest
        # The manifest holds every array's checksum, so this tells models apart.
        self.fingerprint = zlib.crc32(packed) << 32 | zlib.adler32(packed)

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
        if (view := self._copies.get(name) or self._file.array(name.encode())) is None:
            raise self.damaged(f"the array {name} is missing")
        return view

    def _served_arrays(self) -> dict[str, memoryview]:
        return {name: self.array(name) for name in self.entries}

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
        self.read_ahead()
        for name in self.entries:
            self.checked_array(name)

    def damaged(self, cause: str, maybe_newer: bool = False) -> ModelFileError:
        if self._is_a_users_file():
            return ModelFileError(
                f"{self.path} is a user's file, and not a model; give it as " + Option("personal")
            )
        return super().damaged(cause, maybe_newer)

    def _is_a_users_file(self) -> bool:
        """Its head is in one of the small pages, which are at either end."""
        if hasattr(self, "_file"):
            return False
        with suppress(OSError), open(self.path, "rb") as file:
            start = file.read(_HEAD_SEARCH_BYTES)
            file.seek(max(self.size - _HEAD_SEARCH_BYTES, 0))
            return _USERS_FILE_MARK in start + file.read(_HEAD_SEARCH_BYTES)
        return False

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
