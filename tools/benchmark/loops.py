"""The scoring loops that are timed, each as a careful user would write it."""

from collections.abc import Callable
from typing import Any

import lmstore

Sentences = list[list[str]]

STREAM = """
import sys, lmstore
predictor = lmstore.open(sys.argv[1]).predictor()
for line in open(sys.argv[2], encoding="utf-8"):
    for word in line.split():
        predictor.feed(word)
    predictor.end()
"""


def feed(model: lmstore.Model, sentences: Sentences) -> Callable[[], None]:
    def loop() -> None:
        predictor = model.predictor()
        step = predictor.feed
        for words in sentences:
            for word in words:
                step(word)
            predictor.end()

    return loop


def base_score(module: Any, model: Any, sentences: Sentences) -> Callable[[], None]:
    def loop() -> None:
        step, state, following = model.BaseScore, module.State(), module.State()
        for words in sentences:
            model.BeginSentenceWrite(state)
            for word in words:
                step(state, word, following)
                state, following = following, state
            step(state, "</s>", following)

    return loop


def score(model: Any, lines: list[str]) -> Callable[[], list[float]]:
    return lambda: list(map(model.score, lines))
