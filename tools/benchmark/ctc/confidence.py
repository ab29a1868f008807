"""How well the CTC decoder's confidences tell right words from wrong."""

from collections.abc import Iterator
from difflib import SequenceMatcher

import numpy as np
from measure import Row
from numpy.typing import NDArray

from ctc.ours import Ours


def rows(ours: Ours) -> Iterator[Row]:
    """The baseline is the probability of the likeliest label at a word's least certain frame."""
    test = ours.task.test
    marks: list[bool] = []
    confidences: list[float] = []
    weakest: list[float] = []
    for reference, frames in zip(test.references, test.emissions, strict=True):
        best, peaks = ours.decoder.decode(frames)[0], np.exp(frames.max(axis=1))
        marks += rightness(reference.split(), list(best.words))
        confidences += best.confidences
        weakest += [peaks[start:end].min() for start, end in best.spans]
    is_right, both = np.array(marks), (np.array(confidences), np.array(weakest))
    area, baseline = (f"{roc_area(scores[is_right], scores[~is_right]):.3f}" for scores in both)
    yield Row("confidence, against the weakest frame's: area under the ROC curve", area, baseline)
    for kind, chosen in (("right", is_right), ("wrong", ~is_right)):
        mean, baseline = (f"{scores[chosen].mean():.3f}" for scores in both)
        yield Row(f"its mean over the {chosen.sum():,} {kind} words", mean, baseline)


def rightness(reference: list[str], words: list[str]) -> list[bool]:
    marks = [False] * len(words)
    for _, start, size in SequenceMatcher(None, reference, words, False).get_matching_blocks():
        marks[start : start + size] = [True] * size
    return marks


def roc_area(right: NDArray[np.float64], wrong: NDArray[np.float64]) -> float:
    """The chance that a right word scores above a wrong one, with ties counted as half."""
    return float(np.sign(np.subtract.outer(right, wrong)).mean() + 1) / 2
