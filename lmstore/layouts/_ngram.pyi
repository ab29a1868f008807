from lmstore.layouts._scorer import Scorer
from lmstore.layouts.source import ArraySource, Description

class NgramScorer(Scorer):
    def __init__(self, source: ArraySource, description: Description) -> None: ...
