from lmstore.binding.source import ArraySource

class Views:
    def __init__(self, source: ArraySource) -> None: ...
