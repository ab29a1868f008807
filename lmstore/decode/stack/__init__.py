"""The stack decoder and the lattices that it searches. The search itself is the runtime's."""

# The pickles of earlier releases look for all four of these here.
from lmstore.decode.stack.decoder import Decoder, Hypothesis, Stream, _Path

__all__ = ["Decoder", "Hypothesis", "Stream", "_Path"]
