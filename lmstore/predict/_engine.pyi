from typing import final

from lmstore.layouts._scorer import Scorer
from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.layouts.source import ArraySource
from lmstore.store.manifest import Manifest
from lmstore.text.rules import TextRules

@final
class Engine:
    def __init__(
        self,
        scorer: Scorer,
        vocabulary: MappedVocabulary,
        manifest: Manifest,
        fingerprint: int,
    ) -> None: ...
    @property
    def scorer(self) -> Scorer: ...
    @property
    def vocabulary(self) -> MappedVocabulary: ...
    @property
    def manifest(self) -> Manifest: ...
    @property
    def source(self) -> ArraySource: ...
    @property
    def rules(self) -> TextRules: ...
