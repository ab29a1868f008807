from collections.abc import Callable
from typing import Protocol, final

from lmstore.binding._mapped import MappedModel
from lmstore.binding.manifest import Manifest
from lmstore.predict._state import State
from lmstore.tokens.rules import TextRules

class Source(Protocol):
    @property
    def fingerprint(self) -> int: ...
    @property
    def manifest(self) -> Manifest: ...

@final
class Engine:
    earlier_history: Callable[[State], list[str] | None] | None
    def __init__(self, mapped: MappedModel, source: Source) -> None: ...
    @property
    def mapped(self) -> MappedModel: ...
    @property
    def source(self) -> Source: ...
    @property
    def manifest(self) -> Manifest: ...
    @property
    def rules(self) -> TextRules: ...
    def speller(self, text: bytes) -> Callable[[int], str]: ...
