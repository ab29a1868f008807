"""What a CTC decoder returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lmstore.predict._state import State


@dataclass(frozen=True)
class Transcript:
    """The words that a CTCDecoder found, with their frames, confidences and scores.

    Iterating over it gives the words, and printing it gives the text.
    """

    text: str
    """The words, with a space between two unless their script has none."""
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


def transcript_of(settled: list[Any], *ending: Any) -> Transcript:
    """Put the words that had settled before those of an ending, as the search gives both."""
    before = zip(*settled, strict=True) if settled else ((), (), (), ())
    words, spans, confidences, joined = (a + b for a, b in zip(before, ending, strict=False))
    if any(joined):
        spaced = (
            word if is_joined else " " + word for word, is_joined in zip(words, joined, strict=True)
        )
        text = "".join(spaced).lstrip(" ")
    else:
        text = " ".join(words)
    return Transcript(text, words, spans, confidences, *ending[4:])


class Word(str):
    """A word that a stream has settled: a string that also has a `span` and a `confidence`.

    These are its first frame with the one after its last, and its probability of being right. If
    it `is_joined`, no space stands between the last word and this one.
    """

    span: tuple[int, int]
    confidence: float
    is_joined = False

    @classmethod
    def heard(
        cls, text: str, span: tuple[int, int], confidence: float, is_joined: bool = False
    ) -> "Word":
        """Make a Word of this `text`, with its `span`, its `confidence` and `is_joined`."""
        word = cls(text)
        word.span, word.confidence, word.is_joined = span, confidence, is_joined
        return word
