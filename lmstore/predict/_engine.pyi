from collections.abc import Callable
from typing import final

from lmstore.binding._mapped import MappedModel
from lmstore.binding.kenlm_file import KenLMFile
from lmstore.binding.manifest import Manifest
from lmstore.predict._state import State
from lmstore.predict.loading import Served
from lmstore.tokens.rules import TextRules

@final
class Engine:
    earlier_history: Callable[[State], list[str] | None] | None
    def __init__(self, mapped: MappedModel, source: Served | KenLMFile) -> None: ...
    @property
    def mapped(self) -> MappedModel: ...
    @property
    def source(self) -> Served | KenLMFile: ...
    @property
    def manifest(self) -> Manifest: ...
    @property
    def rules(self) -> TextRules: ...
    def speller(self, text: bytes) -> Callable[[int], str]: ...
