"""Fit a CTC decoder's weights, and then its confidences, to utterances whose texts are known."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cache

import numpy as np
from numpy.typing import NDArray

from lmstore.decode.comparing import comparable, warn_of_style
from lmstore.decode.ctc.settings import MAX_WEIGHT, Settings
from lmstore.decode.ctc.transcript import Transcript
from lmstore.decode.word_errors import word_errors
from lmstore.errors import InputError

# How far each weight first moves. Steps then shrink by these factors.
_STEPS = {"weight": 0.2, "word_bonus": 1.5, "blank_penalty": 1.5, "unknown_bonus": 4.0}
_HOTWORD_STEP = 3.0
_SCALES = (1.0, 0.5, 0.25)
# Wrong letters count too, since they tell apart settings that get the same words wrong.
_LETTER_COST = 0.5
# A move must save this many errors, or it is likely to be fitting noise.
_LEAST_GAIN = 0.75
_WIDENINGS = (1.5, 2.0, 3.0)
# This threshold saves a third of the time, but only enough words can show that it does no harm.
_NARROW_THRESHOLD, _WORDS_TO_NARROW = 6.0, 1000
# A wider threshold is slower, so it must save this share of the errors as well.
_LEAST_SHARE_FOR_TIME = 0.03
# How strongly the confidences' weights hold to what they were, in words' worth of evidence.
_CALIBRATION_PRIOR = 2.0
# The runtime reports a logistic of a weighted sum, which is invertible only while that is small.
_PROBE = 0.1


class DevSet:
    """Some utterances, a way to decode them all, and their right words. Case is ignored."""

    def __init__(
        self,
        decode_all: Callable[[Settings], Sequence[Transcript]],
        references: Iterable[str],
        utterance_count: int,
        separator: str,
    ) -> None:
        self.decode_all, self._separator = decode_all, separator
        # Each costs a pass over every utterance, and the searches ask for some again.
        self.cost = cache(self._cost)
        texts = [references] if isinstance(references, str) else list(references)
        if not all(isinstance(text, str) for text in texts):
            raise InputError("each reference must be a string")
        if len(texts) != utterance_count:
            raise InputError(f"there are {utterance_count} utterances, but {len(texts)} references")
        self._references = list(map(self._units, texts))
        self.word_count = sum(map(len, self._references))
        if not self.word_count:
            raise InputError("tuning needs references with words in them")

    def _units(self, text: str) -> list[str]:
        words = comparable(text).casefold().split()
        return words if self._separator else list("".join(words))

    def _cost(self, settings: Settings) -> float:
        cost = 0.0
        for right, found in zip(self._references, self.decode_all(settings), strict=True):
            if (words := self._units(found.text)) != right:
                cost += word_errors(right, words)
                cost += _LETTER_COST * word_errors(" ".join(right), " ".join(words))
        return cost

    def rightness(self, settings: Settings) -> NDArray[np.float64]:
        """For every decoded word in turn: 1 if it is right, and else 0."""
        marks, decoded = [], self.decode_all(settings)
        warn_of_style(self._references, [self._units(found.text) for found in decoded])
        for right, found in zip(self._references, decoded, strict=True):
            words = ["".join(self._units(word)) for word in found.words]
            marks.append(np.zeros(len(words)))
            for _, start, size in SequenceMatcher(None, right, words, False).get_matching_blocks():
                marks[-1][start : start + size] = 1
        return np.concatenate(marks)


def fitted_settings(dev: DevSet, start: Settings, unit: str, has_hotwords: bool) -> Settings:
    """Search from `start` for the settings with the fewest errors, and then fit the confidences."""
    steps = _STEPS | ({"hotword_weight": _HOTWORD_STEP} if has_hotwords else {})
    if unit != "word" or start.known_only:
        del steps["unknown_bonus"]
    settings = _descend(dev, start, steps)
    if (wider := _widened(dev, settings)) != settings:
        settings = _descend(dev, wider, steps)
    elif settings.threshold == Settings.threshold and dev.word_count >= _WORDS_TO_NARROW:
        narrower = replace(settings, threshold=_NARROW_THRESHOLD)
        if dev.cost(narrower) <= dev.cost(settings) * (1 + _LEAST_SHARE_FOR_TIME):
            settings = narrower
    return replace(settings, calibration=_calibration(dev, settings))


def _descend(dev: DevSet, best: Settings, steps: dict[str, float]) -> Settings:
    """Improve the settings by a pattern search: step each up and down, and keep what helps.

    A heavier model drops words unless their bonus grows with it, so those two also move together.
    """
    directions = [{name: step} for name, step in steps.items()]
    directions.append({name: steps[name] for name in ("weight", "word_bonus")})
    costs = {best: dev.cost(best)}
    for scale in _SCALES:
        while True:
            near = [_moved(best, way, sign * scale) for way in directions for sign in (1, -1)]
            costs.update({each: dev.cost(each) for each in near})
            nearest = min(near, key=costs.__getitem__)
            if costs[nearest] > costs[best] - _LEAST_GAIN:
                break
            best = nearest
    return _middle(dev, costs, list(steps))


def _middle(dev: DevSet, costs: dict[Settings, float], names: list[str]) -> Settings:
    """The mean of the settings that are as good as the best but for chance, which is safer on new
    text than the one that happened to win."""
    best = min(costs, key=costs.__getitem__)
    chance = max(math.sqrt(costs[best]) / 2, _LEAST_GAIN)
    shares = np.exp((costs[best] - np.array(list(costs.values()))) / chance)
    values = [[getattr(each, name) for name in names] for each in costs]
    means = np.average(values, axis=0, weights=shares).round(2).tolist()
    middle = replace(best, **dict(zip(names, means, strict=True)))
    return middle if dev.cost(middle) <= costs[best] + chance else best


def _widened(dev: DevSet, settings: Settings) -> Settings:
    """Raise the threshold if that saves errors, as it does when a recogniser is overconfident."""
    if settings.threshold is None:
        return settings
    cost = dev.cost(settings)
    for wider in [replace(settings, threshold=settings.threshold * n) for n in _WIDENINGS]:
        if (wider_cost := dev.cost(wider)) < cost * (1 - _LEAST_SHARE_FOR_TIME) - _LEAST_GAIN:
            settings, cost = wider, wider_cost
    return settings


def _moved(settings: Settings, direction: dict[str, float], distance: float) -> Settings:
    values = vars(settings).copy()
    for name, step in direction.items():
        lowest = 0 if name == "weight" else -MAX_WEIGHT
        values[name] = round(min(max(values[name] + distance * step, lowest), MAX_WEIGHT), 4)
    return Settings(**values)


def _calibration(dev: DevSet, settings: Settings) -> tuple[float, ...]:
    """Logistic regression by Newton's method, on the evidence that the runtime weighs."""
    right = dev.rightness(settings)
    prior = np.array(settings.calibration)
    identity = np.eye(len(prior))
    evidence = np.stack([_evidence(dev, settings, unit) for unit in identity], axis=1)

    weights = np.zeros(len(prior))
    for _ in range(25):
        chances = 0.5 + 0.5 * np.tanh(evidence @ weights / 2)
        slope = evidence.T @ (right - chances) - _CALIBRATION_PRIOR * (weights - prior)
        curve = (evidence.T * (chances * (1 - chances))) @ evidence + _CALIBRATION_PRIOR * identity
        weights += np.linalg.solve(curve, slope)
    return tuple(round(float(value), 3) for value in weights.clip(-MAX_WEIGHT, MAX_WEIGHT))


def _evidence(dev: DevSet, settings: Settings, unit: NDArray[np.float64]) -> NDArray[np.float64]:
    """One kind of evidence about every word, read back from confidences that weigh it alone."""
    found = dev.decode_all(replace(settings, calibration=tuple(_PROBE * unit)))
    chances = np.array([confidence for each in found for confidence in each.confidences])
    return np.log(chances / (1 - chances)) / _PROBE
