"""A CTC decoder, a stack decoder and its sources, and adapters for other decoders."""

from lmstore.decode.ctc.decoder import CTCDecoder, CTCStream
from lmstore.decode.ctc.transcript import Transcript
from lmstore.decode.fusion import ShallowFusion
from lmstore.decode.lattice import Candidate, Lattice, Source
from lmstore.decode.segmenter import Segmenter
from lmstore.decode.stack import Decoder, Hypothesis, Stream
from lmstore.decode.word_errors import word_errors

__all__ = [
    "CTCDecoder",
    "CTCStream",
    "Candidate",
    "Decoder",
    "Hypothesis",
    "Lattice",
    "Segmenter",
    "ShallowFusion",
    "Source",
    "Stream",
    "Transcript",
    "word_errors",
]
