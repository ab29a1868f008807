"""What a CTC decoder returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from lmstore.predict._state import State


@dataclass(frozen=True)
class Transcript:
    """Some decoded words. Iterating over it gives them, and printing it gives its text."""

    text: str
    words: tuple[str, ...]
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
    """A word that a stream has settled: a string that also has its `span` and `confidence`."""

    __slots__ = ("confidence", "span")
    span: tuple[int, int]
    confidence: float

    @classmethod
    def heard(cls, text: str, span: tuple[int, int], confidence: float) -> "Word":
        word = cls(text)
        word.span, word.confidence = span, confidence
        return word
