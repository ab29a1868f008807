"""Minimise a noisy function of a few settings, without derivatives."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

Values = dict[str, float]

SCALES = (1.0, 0.5, 0.25)


class Knob(NamedTuple):
    """A setting: where it starts, how far it first moves, and its limits."""

    start: float
    step: float
    low: float = -math.inf
    high: float = math.inf
    is_whole: bool = False

    def moved(self, value: float, steps: float) -> float:
        value = min(max(value + steps * self.step, self.low), self.high)
        return round(value) if self.is_whole else round(value, 4)


def minimise(
    cost: Callable[[Values], float], knobs: dict[str, Knob], start: Values, least_gain: float
) -> Values:
    """Step along each knob while that gains enough, then try again with shorter steps.

    The first two knobs also move together, for weights that make up for each other.
    """
    directions = [*([name] for name in knobs), list(knobs)[:2]]
    best = {name: start.get(name, knob.start) for name, knob in knobs.items()}

    @cache
    def cost_of(*values: float) -> float:
        return cost(dict(zip(knobs, values, strict=True)))

    def walk(values: Values, names: list[str], steps: float) -> Values:
        while True:
            near = values | {name: knobs[name].moved(values[name], steps) for name in names}
            if cost_of(*near.values()) > cost_of(*values.values()) - least_gain:
                return values
            values = near

    for scale in SCALES:
        before = None
        while best != before:
            before = best
            for names in directions:
                best = walk(walk(best, names, scale), names, -scale)
    return best
