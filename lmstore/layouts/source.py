"""What a layout needs of the place where its arrays are kept."""

from typing import Any, Protocol

from lmstore.errors import Error

Description = dict[str, Any]


class ArraySource(Protocol):
    def array(self, name: str) -> memoryview: ...

    def checked_array(self, name: str) -> memoryview: ...

    def damaged(self, cause: str) -> Error: ...

    def release(self) -> None:
        """A hint, during a long pass, that the pages read so far can leave memory."""
