from lmstore.binding._mapped import MappedModel, Scorer
from lmstore.combined.model import CombinedSource

class Overlay(Scorer):
    def mapped(self, source: CombinedSource) -> MappedModel: ...
