from typing import final

from lmstore.layouts._scorer import Scorer
from lmstore.layouts._vocabulary import MappedVocabulary
from lmstore.text.rules import TextRules

@final
class Engine:
    def __init__(
        self, scorer: Scorer, vocabulary: MappedVocabulary, rules: TextRules, fingerprint: int
    ) -> None: ...
    @property
    def scorer(self) -> Scorer: ...
    @property
    def vocabulary(self) -> MappedVocabulary: ...
    @property
    def rules(self) -> TextRules: ...
