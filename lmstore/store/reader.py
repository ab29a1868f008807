"""Open a store: its manifest, and its arrays as views of the mapped file."""

import os
import stat
import zlib
from functools import cached_property
from typing import Any

import msgpack

from lmstore.errors import ModelFileError, file_errors
from lmstore.store._mapping import Mapping
from lmstore.store.btree import DamageError, NotLmdbError, locate_values
from lmstore.store.format import (
    CHECKSUM_KEY,
    FORMAT,
    ITEM_BYTES,
    MANIFEST_KEY,
    VERSION,
    piece_key,
)
from lmstore.store.manifest import Manifest, read_arrays, read_manifest
from lmstore.store.schema import SchemaError

_CHECK_BYTES = 1 << 23


class NotAStoreError(ModelFileError):
    """The file is of some other format."""


class Store:
    """One descriptor serves the manifest and the maps, so all are of the same file."""

    def __init__(self, path: str | os.PathLike[str], opened: int | None = None) -> None:
        """Given the descriptor of an `opened` file, `path` is only its name in messages."""
        self.path = os.fspath(path)
        with file_errors("open", path):
            # Without O_NONBLOCK, opening a pipe would wait for a writer.
            fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK) if opened is None else os.dup(opened)
            try:
                self._load(fd)
            except NotLmdbError:
                raise NotAStoreError(
                    f"{self.path} is not an lmstore model; `lmstore convert` makes one "
                    "from another format, and `lmstore train` from text"
                ) from None
            except DamageError as damage:
                raise self.damaged(str(damage)) from None
            except SchemaError as error:
                raise self._not_understood(error) from None
            finally:
                os.close(fd)

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return read_manifest(self._described, self.entries)
        except SchemaError as error:
            raise self._not_understood(error) from None

    def _not_understood(self, error: SchemaError) -> ModelFileError:
        return ModelFileError(
            f"{self.path} is damaged, or needs a newer lmstore: in its manifest, {error}"
        )

    def damaged(self, cause: str) -> ModelFileError:
        return ModelFileError(f"{self.path} is not whole: {cause}; get a fresh copy")

    def array(self, name: str) -> memoryview:
        """The array's bytes, aligned to 16."""
        if name not in self._arrays:
            raise self.damaged(f"the array {name} is missing")
        return self._arrays[name]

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
        for mapping in self._mappings:
            mapping.read_ahead()
        for name in self._arrays:
            self.checked_array(name)

    def preload(self) -> None:
        for mapping in self._mappings:
            mapping.preload()

    def release(self) -> None:
        for mapping in self._mappings:
            mapping.release()

    def _load(self, fd: int) -> None:
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode):
            kind = "folder" if stat.S_ISDIR(status.st_mode) else "pipe or a device"
            raise NotAStoreError(f"{self.path} is a {kind}; a model must be a file, to be mapped")
        if not status.st_size:
            raise ModelFileError(f"{self.path} is empty; it should be a model file")
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_RANDOM)
        self.size = status.st_size
        self._places = locate_values(fd)
        self._read_manifest(fd)
        self._mappings = [Mapping(fd, [(0, self.size)])]
        self._file = memoryview(self._mappings[0])
        self._arrays = {
            name: self._map_array(fd, name, entry) for name, entry in self.entries.items()
        }

    def _read_manifest(self, fd: int) -> None:
        if MANIFEST_KEY not in self._places:
            raise ModelFileError(
                f"{self.path} is an LMDB file with no lmstore manifest: "
                "another program's, or a damaged model"
            )
        packed, checksum = (
            os.pread(fd, length, offset)
            for offset, length in (
                self._places[MANIFEST_KEY],
                self._places.get(CHECKSUM_KEY, (0, 0)),
            )
        )
        try:
            manifest = msgpack.unpackb(packed, strict_map_key=False)
            is_ours, version = manifest["format"] == FORMAT, int(manifest["version"])
        except (ValueError, TypeError, KeyError, OverflowError, msgpack.UnpackException):
            raise DamageError("its manifest is unreadable") from None
        if is_ours and version > VERSION:
            raise ModelFileError(
                f"{self.path} has format version {version}, and this release reads up to "
                f"{VERSION}; upgrade lmstore"
            )
        if not is_ours or checksum != zlib.crc32(packed).to_bytes(4, "little"):
            raise DamageError("its manifest fails its checksum")
        self._described, self.entries = manifest, read_arrays(manifest)
        # The manifest holds every array's checksum, so this tells models apart.
        self.fingerprint = zlib.crc32(packed) << 32 | zlib.adler32(packed)

    def _map_array(self, fd: int, name: str, entry: dict[str, Any]) -> memoryview:
        parts = []
        for piece in range(entry["pieces"]):
            offset, length = self._places.get(piece_key(name, piece), (0, 0))
            parts.append((offset + entry["padding"], length - entry["padding"]))
        size = entry["length"] * ITEM_BYTES[entry["type"]]
        if sum(length for _, length in parts) != size or any(length <= 0 for _, length in parts):
            raise DamageError(f"the array {name} is missing or of the wrong length")
        if len(parts) == 1 and parts[0][0] % 16 == 0:
            return self._file[parts[0][0] : parts[0][0] + size]
        edges = [offset for offset, _ in parts] + [length for _, length in parts[:-1]]
        if parts and not any(edge % os.sysconf("SC_PAGE_SIZE") for edge in edges):
            self._mappings.append(Mapping(fd, parts))
            return memoryview(self._mappings[-1])
        # A small value sits unaligned in an index page; pieces may be cut for smaller pages.
        return memoryview(b"".join(self._file[start : start + length] for start, length in parts))
