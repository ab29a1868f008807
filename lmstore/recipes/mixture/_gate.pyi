from lmstore.workspace.column import Array

def gate_rows(last_words: Array, cues: Array) -> tuple[Array, int]: ...
def pass_over(
    events: Array,
    rows: Array,
    probabilities: Array,
    silent: Array,
    weights: Array,
    gate: Array,
    squares: Array,
    rate: float,
) -> float: ...
