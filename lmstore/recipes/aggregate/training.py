"""Train an aggregate Markov model, in which each word belongs to every class in some degree."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lmstore import progress
from lmstore.binding.source import Description
from lmstore.recipes import spec
from lmstore.recipes.aggregate._em import expect
from lmstore.recipes.sample import Sample
from lmstore.recipes.spec import real, whole
from lmstore.recipes.trainer import Trainer
from lmstore.tokens.special import BOS
from lmstore.workspace.column import Array


@dataclass(kw_only=True)
class Spec(spec.Spec):
    """The keys of an `aggregate` component.

    Plain EM overfits a small text badly, so each word gets `prior` more occurrences, spread evenly
    over the classes, as a history and as a prediction.
    """

    bytes_per_token: ClassVar[int] = 40
    classes: int = whole(32, 1, 1024)
    iterations: int = whole(32, 1, 10_000)
    prior: float = real(2.0, 1e-6, 1e3)
    seed: int = whole(0, 0, 2**32 - 1)

    def reach(self, parts: list[float]) -> float:
        return 1

    def working_bytes(self, tokens: int, words: int) -> int:
        return super().working_bytes(tokens, words) + 48 * words * self.classes

    def train(self, trainer: Trainer) -> Description:
        for step in progress.steps("soft classes", self.steps(trainer.text), self.iterations):
            entering, emitting, _ = step
        return {
            "kind": "aggregate",
            "classes": self.classes,
            "entering": trainer.parts.values(f"{self.name}/entering", entering),
            "emitting": trainer.parts.values(f"{self.name}/emitting", emitting),
        }

    def steps(self, text: Sample) -> Iterator[tuple[Array, Array, float]]:
        """After each step of EM: P(c | v), P(w | c), and the objective before the step."""
        extra, predicted = self.prior / self.classes, np.arange(text.size) != BOS
        leaving, arriving = (
            np.random.default_rng(self.seed).random((2, text.size, self.classes)) ** 4
        )
        leaving *= text.counts[:, None] + 1
        arriving *= text.counts[:, None]

        def maximise() -> tuple[Array, Array]:
            entering, emitting = leaving + extra, (arriving + extra) * predicted[:, None]
            entering /= entering.sum(axis=1, keepdims=True)
            return entering.astype(np.float32), (emitting / emitting.sum(axis=0)).astype(np.float32)

        entering, emitting = maximise()
        for _ in range(self.iterations):
            leaving[:] = arriving[:] = 0
            objective = expect(*text.bigrams, entering, emitting, leaving, arriving)
            for table in (entering, emitting[predicted]):
                objective += extra * float(np.log(table).sum(dtype=np.float64))
            entering, emitting = maximise()
            yield entering, emitting, objective
