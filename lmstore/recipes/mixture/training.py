"""Train a mixture: fit the weights with which its components are added together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lmstore import progress
from lmstore.binding.source import Description
from lmstore.recipes import spec
from lmstore.recipes.mixture._gate import gate_rows, pass_over
from lmstore.recipes.spec import is_number, names_of_parts, option, require
from lmstore.recipes.trainer import Trace, Trainer
from lmstore.smoothing.interpolate import fit_weights
from lmstore.workspace.column import Array

_RATE, _FIRST_SQUARES, _MOST_EPOCHS = 0.05, 0.1, 12
# Every fifth stretch of the dev text judges when the gate starts to overfit.
_STRETCH, _FOLDS = 1000, 5


def _check_weights(key: str, value: Any) -> None:
    is_list = isinstance(value, list) and all(is_number(weight, 1e-9, 1e9) for weight in value)
    require(
        key,
        value,
        is_list or value in ("fitted", "context"),
        '"fitted", "context" or numbers above 0',
    )


@dataclass(kw_only=True)
class Spec(spec.Spec):
    """The keys of a `mixture` component."""

    components: list[str] = names_of_parts()
    weights: str | list[float] = option("fitted", _check_weights)

    @property
    def needs_dev(self) -> bool:
        return isinstance(self.weights, str)

    def parts(self) -> list[str]:
        return self.components

    def check(self, parts: list[spec.Spec]) -> None:
        fits = isinstance(self.weights, str) or len(self.weights) == len(parts)
        require(
            f"{self.name}.weights", self.weights, fits, f"{len(parts)} numbers, one a component"
        )

    def reach(self, parts: list[float]) -> float:
        return max(*parts, self.weights == "context")

    def is_complete(self, parts: list[bool]) -> bool:
        return any(parts)

    def check_parts(self, reaches: list[float], complete: list[bool]) -> None:
        """Accept any parts, since a mixture of caches alone is fine inside another mixture."""

    def train(self, trainer: Trainer) -> Description:
        parts = [trainer.component(name) for name in progress.steps("components", self.components)]
        if isinstance(self.weights, list):
            weights, gate = np.array(self.weights) / sum(self.weights), None
        else:
            weights, gate = trainer.fit(self.name, lambda: self._fit(trainer, parts))
        described = {"kind": "mixture", "components": parts, "weights": weights.tolist()}
        trainer.note(self, weights=dict(zip(self.components, weights.tolist(), strict=True)))
        if gate is not None:
            described["gate"] = trainer.parts.values(f"{self.name}/gate", gate, exact=True)
        return described

    def _fit(self, trainer: Trainer, parts: list[Description]) -> tuple[Array, Array | None]:
        dev = trainer.dev
        traces = list(trainer.parts.space.map(lambda part: trainer.trace(part, dev), parts))
        silent = np.stack([trace.silent for trace in traces])
        weights = fit_weights(np.stack([trace.probabilities for trace in traces]), silent)
        return weights, _fit_gate(
            dev.before(1), traces, weights
        ) if self.weights == "context" else None


def _fit_gate(last_words: Array, traces: list[Trace], weights: Array) -> Array:
    """Fit the weights that depend on the context.

    A trial with some events held out chooses the number of epochs, and the real fit then uses all
    the events.
    """
    rows, row_count = gate_rows(last_words, np.hstack([trace.cues for trace in traces]))
    probabilities = np.column_stack([trace.probabilities for trace in traces]).astype(np.float32)
    data = rows, probabilities, np.column_stack([t.silent for t in traces]).view(np.uint8), weights
    events, generator = np.arange(len(rows)), np.random.default_rng(0)
    judging = events // min(_STRETCH, len(events) // _FOLDS + 1) % _FOLDS == _FOLDS - 1

    def start() -> tuple[Array, Array]:
        shape = row_count, len(traces)
        return np.zeros(shape, np.float32), np.full(shape, _FIRST_SQUARES, np.float32)

    gate, squares = start()
    best, epochs = pass_over(events[judging], *data, gate, squares, 0), 0
    while epochs < _MOST_EPOCHS:
        pass_over(generator.permutation(events[~judging]), *data, gate, squares, _RATE)
        if (likelihood := pass_over(events[judging], *data, gate, squares, 0)) <= best:
            break
        best, epochs = likelihood, epochs + 1
    gate, squares = start()
    for _ in range(epochs):
        pass_over(generator.permutation(events), *data, gate, squares, _RATE)
    return gate
