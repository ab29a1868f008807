from lmstore.workspace.column import Array

class Side:
    def __init__(
        self,
        starts: Array,
        neighbours: Array,
        counts: Array,
        groups: Array,
        classes: Array,
        class_count: int,
    ) -> None: ...

def sweep(side: Side, mirror: Side | None, classes: Array, words: Array, first: int) -> float: ...
