from collections.abc import Iterable

from lmstore.combined.personal._counts import Counts

def pack(
    counts: Counts,
    least_worth: int = 0,
    forgotten: Iterable[int] = (),
    forgotten_ngrams: Iterable[tuple[int, ...]] = (),
) -> tuple[list[bytes], list[int], bytes]: ...
def ngrams_holding(
    counts: Counts, words: Iterable[int], pairs: Iterable[tuple[int, int]]
) -> list[tuple[int, ...]]: ...
def least_worth_of_best(counts: Counts, wanted: int) -> int: ...
