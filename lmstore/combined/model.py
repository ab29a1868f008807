"""What a mix and a personal model have in common as Models."""

import zlib
from typing import TYPE_CHECKING, NamedTuple

from lmstore.errors import ModelFileError, OptionError
from lmstore.predict._model import Model
from lmstore.tokens.rules import TextRules

if TYPE_CHECKING:
    from lmstore.binding.manifest import Manifest


class CombinedSource(NamedTuple):
    """Stands in for the file of a model that has none of its own."""

    path: str
    rules: TextRules
    fingerprint: int

    @classmethod
    def of(cls, path: str, rules: TextRules, *identity: object) -> "CombinedSource":
        """`identity` is all that decides whether a saved state fits the model."""
        text = repr(identity).encode()
        return cls(path, rules, zlib.crc32(text) << 32 | zlib.adler32(text))

    @property
    def manifest(self) -> "Manifest":
        from lmstore.binding.manifest import Manifest

        return Manifest(0, self.rules, {"kind": "combined"}, None, {})

    def damaged(self, cause: str, maybe_newer: bool = False) -> ModelFileError:
        return ModelFileError(f"a part of {self.path} is not whole: {cause}")


class CombinedModel(Model):
    """A Model that is made of others, and so is no file that a task could read."""

    def __fspath__(self) -> str:
        raise OptionError(
            f"{self.path} is put together at run time, and is not one model file; "
            "use its parts, which `lmstore merge` can make into one"
        )
