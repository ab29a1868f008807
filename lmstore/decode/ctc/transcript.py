"""What a CTC decoder returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lmstore.predict._state import State


@dataclass(frozen=True)
class Transcript:
    """The words that a CTCDecoder found, with their frames, confidences and scores.

    Iterating over it gives the words, and printing it gives the text.
    """

    text: str
    """The words, joined by the decoder's `separator`."""
    words: tuple[str, ...]
    """The words, in order."""
    spans: tuple[tuple[int, int], ...]
    """Each word's first frame, and the frame after its last."""
    confidences: tuple[float, ...]
    """Each word's estimated probability of being right."""
    score: float
    """What the search maximises, as a natural logarithm, for the whole utterance."""
    logprob: float
    """The model's log10 probability for the whole utterance."""
    state: State | None = field(default=None, repr=False)
    """Where the next sentence of the document starts; None while the utterance goes on."""

    def __str__(self) -> str:
        return self.text

    def __iter__(self) -> Iterator[str]:
        return iter(self.words)


class Word(str):
    """A word that a stream has settled: a string that also has a `span` and a `confidence`.

    These are its first frame with the one after its last, and its probability of being right.
    """

    __slots__ = ("confidence", "span")
    span: tuple[int, int]
    confidence: float

    @classmethod
    def heard(cls, text: str, span: tuple[int, int], confidence: float) -> "Word":
        """Make a Word of this `text`, with its `span` and `confidence`."""
        word = cls(text)
        word.span, word.confidence = span, confidence
        return word
