from typing import final

from lmstore.binding._mapped import MappedModel
from lmstore.binding.manifest import Manifest
from lmstore.predict.loading import Served
from lmstore.tokens.rules import TextRules

@final
class Engine:
    def __init__(self, mapped: MappedModel, source: Served) -> None: ...
    @property
    def mapped(self) -> MappedModel: ...
    @property
    def source(self) -> Served: ...
    @property
    def manifest(self) -> Manifest: ...
    @property
    def rules(self) -> TextRules: ...
