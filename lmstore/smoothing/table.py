"""The type in the middle: every estimator and importer makes one, every layout takes one."""

from dataclasses import dataclass

from lmstore.counting.trie import Trie
from lmstore.workspace.column import Column

# ARPA's stand-in for the logarithm of zero.
NEVER = -99.0


@dataclass
class BackoffTable:
    """float32 log10 values by order. The top order has no back-off weights."""

    trie: Trie
    logprobs: dict[int, Column]
    backoffs: dict[int, Column]
