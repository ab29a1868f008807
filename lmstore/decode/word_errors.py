"""The edit distance between two sequences of words."""

from collections import defaultdict
from collections.abc import Sequence


def word_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> int:
    """Count the substitutions, insertions and deletions that turn `reference` into `hypothesis`.

    Both are sequences of words. The count is the least possible; divided by the length of the
    reference, it is the word error rate.

    This is Myers's bit-vector algorithm. Neighbours in the table of distances differ by at most 1,
    so a column is two integers with a bit for each reference word: where it rises, and falls.
    """
    places: dict[str, int] = defaultdict(int)
    for place, word in enumerate(reference):
        places[word] |= 1 << place
    every = (1 << len(reference)) - 1
    rises, falls = every, 0
    for word in hypothesis:
        matches = places.get(word, 0)
        equals_diagonal = (((matches & rises) + rises) ^ rises) | matches | falls
        # How each cell differs from the last column's. The row above the table always grows.
        grew = (falls | (every ^ (equals_diagonal | rises))) << 1 | 1
        shrank = (rises & equals_diagonal) << 1
        rises = (shrank | (every ^ (equals_diagonal | grew))) & every
        falls = grew & equals_diagonal & every
    return len(hypothesis) + rises.bit_count() - falls.bit_count()
