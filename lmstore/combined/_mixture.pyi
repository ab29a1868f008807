from typing import final

from lmstore.binding._mapped import MappedModel
from lmstore.combined._overlay import Overlay

MOST_PARTS: int

@final
class Mixture(Overlay):
    def __init__(self, models: list[MappedModel], weights: list[float]) -> None: ...
