"""The kernel that reads each layout."""

from lmstore.layouts._compact import CompactScorer
from lmstore.layouts._fast import FastScorer
from lmstore.layouts._ngram import NgramScorer
from lmstore.layouts.source import ArraySource, Description


def open_trie(source: ArraySource, description: Description) -> NgramScorer:
    return {"fast": FastScorer, "compact": CompactScorer}[description["layout"]](
        source, description
    )
