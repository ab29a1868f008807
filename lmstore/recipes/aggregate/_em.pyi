from lmstore.workspace.column import Array

def expect(
    before: Array,
    after: Array,
    counts: Array,
    class_given_word: Array,
    word_given_class: Array,
    leaving: Array,
    arriving: Array,
) -> float: ...
