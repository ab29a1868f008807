from lmstore.layouts._ngram import NgramScorer
from lmstore.workspace.column import Array

class CompactScorer(NgramScorer):
    def read_entries(
        self, order: int, first: int, keys: Array, logprobs: Array, backoffs: Array, sizes: Array
    ) -> None: ...
