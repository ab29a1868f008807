from typing import Any, final

from lmstore.layouts._scorer import Scorer
from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.text.rules import TextRules

@final
class Engine:
    def __init__(
        self,
        scorer: Scorer,
        vocabulary: MappedVocabulary,
        manifest: dict[str, Any],
        fingerprint: int,
    ) -> None: ...
    @property
    def scorer(self) -> Scorer: ...
    @property
    def vocabulary(self) -> MappedVocabulary: ...
    @property
    def manifest(self) -> dict[str, Any]: ...
    @property
    def rules(self) -> TextRules: ...
