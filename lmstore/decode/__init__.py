"""A stack decoder, its sources of candidates, and adapters for other decoders."""

from lmstore.decode.lattice import Candidate, Lattice, Source
from lmstore.decode.segmenter import Segmenter
from lmstore.decode.stack import Decoder, Hypothesis, Stream
from lmstore.decode.word_errors import word_errors

__all__ = [
    "Candidate",
    "Decoder",
    "Hypothesis",
    "Lattice",
    "Segmenter",
    "Source",
    "Stream",
    "word_errors",
]
