from lmstore.workspace.column import Array

def find_successors(
    contexts: Array, wanted: Array, first_context: int, starts: Array, words: Array, found: Array
) -> None: ...
