from lmstore.layouts._ngram import NgramScorer
from lmstore.workspace.column import Array

class FastScorer(NgramScorer):
    def read_entries(
        self, order: int, first: int, words: Array, logprobs: Array, backoffs: Array, sizes: Array
    ) -> None: ...
