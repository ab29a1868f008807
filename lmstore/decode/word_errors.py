"""The edit distance between two sequences of words."""

from collections.abc import Sequence


def word_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """The fewest substitutions, insertions and deletions."""
    row = list(range(len(hypothesis) + 1))
    for expected in reference:
        diagonal, row[0] = row[0], row[0] + 1
        for i, word in enumerate(hypothesis, 1):
            diagonal, row[i] = (
                row[i],
                min(diagonal + (word != expected), row[i] + 1, row[i - 1] + 1),
            )
    return row[-1]
