from collections.abc import Iterable

from lmstore.combined.personal._counts import Counts

def pack(
    counts: Counts,
    least_worth: int = 0,
    forgotten: Iterable[int] = (),
    forgotten_pairs: Iterable[tuple[int, int]] = (),
) -> tuple[list[bytes], list[int], bytes]: ...
def least_worth_of_best(counts: Counts, wanted: int) -> int: ...
