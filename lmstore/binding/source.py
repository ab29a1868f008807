"""What a model's parts need of the place where their arrays are kept."""

from typing import Any, Protocol

from lmstore.errors import Error

Description = dict[str, Any]


class BytesSource(Protocol):
    def array(self, name: str) -> memoryview: ...

    def damaged(self, cause: str, maybe_newer: bool = False) -> Error: ...


class ArraySource(BytesSource, Protocol):
    def checked_array(self, name: str) -> memoryview: ...

    def release(self) -> None:
        """A hint, during a long pass, that the pages read so far can leave memory."""
