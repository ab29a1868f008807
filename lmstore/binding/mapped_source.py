"""A model file of any format that is served from a map."""

import os
import stat

from lmstore.binding._file import MappedFile
from lmstore.errors import ModelFileError, file_errors


class NotAStoreError(ModelFileError):
    """The file is of some other format."""


class MappedSource:
    """The part that a store and a KenLM file share: the map, and advice to the system about it."""

    is_store: bool

    def __init__(self, path: str | os.PathLike[str], opened: int | None = None) -> None:
        """Given the descriptor of an `opened` file, `path` is only its name in messages."""
        self.path, self._copies = os.fspath(path), dict[str, memoryview]()
        with file_errors("open", path):
            # Without O_NONBLOCK, opening a pipe would wait for a writer.
            fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK) if opened is None else os.dup(opened)
            try:
                self.size = self._size_of(fd)
                self._file = MappedFile(fd, self)
            finally:
                os.close(fd)

    def _size_of(self, fd: int) -> int:
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode):
            kind = "folder" if stat.S_ISDIR(status.st_mode) else "pipe or a device"
            raise NotAStoreError(f"{self.path} is a {kind}; a model must be a file, to be mapped")
        if not status.st_size:
            raise ModelFileError(f"{self.path} is empty; it should be a model file")
        return status.st_size

    def preload(self) -> None:
        self._file.preload()

    def copy_to_huge_pages(self) -> None:
        """From now on, lend copies of the arrays, and not the map."""
        from lmstore.binding.huge_pages import copied_to_huge_pages

        self.read_ahead()
        self._copies = copied_to_huge_pages(self._served_arrays(), self.release)

    def _served_arrays(self) -> dict[str, memoryview]:
        return {"file": self._file.whole()}

    def read_ahead(self) -> None:
        self._file.read_ahead()

    def release(self) -> None:
        self._file.release()

    def damaged(self, cause: str, maybe_newer: bool = False) -> ModelFileError:
        if maybe_newer:
            return ModelFileError(f"{self.path} is damaged, or needs a newer lmstore: {cause}")
        return ModelFileError(f"{self.path} is not whole: {cause}; get a fresh copy")
