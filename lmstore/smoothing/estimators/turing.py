"""Turing's heuristic (Martelli): new words get the share of the words seen once."""

from typing import ClassVar

from lmstore.smoothing.estimator import BACKOFF_FIRST, Estimator, Events
from lmstore.workspace.column import Array


class Turing(Estimator):
    name = "turing"
    choices: ClassVar = {"form": BACKOFF_FIRST}

    def discounted(self, events: Events, fitted: None) -> Array:
        new = events.in_context(events.counts == 1) / events.total
        if (new == 1).any():
            self.fall_back(
                events.order, "some contexts free all their mass; the order below answers"
            )
        return (1 - new) * events.counts / events.total
