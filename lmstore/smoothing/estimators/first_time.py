"""Martelli's First-Time heuristic: each word's first occurrence in a context counts as new."""

from typing import ClassVar

import numpy as np

from lmstore.smoothing.estimator import BACKOFF_FIRST, Estimator, Events
from lmstore.workspace.column import Array


class FirstTime(Estimator):
    name = "first-time"
    choices: ClassVar = {"form": BACKOFF_FIRST}

    def discounted(self, events: Events, fitted: None) -> Array:
        return self.values(events.counts, fitted) / events.total

    def values(self, counts: Array, fitted: None) -> Array:
        return np.maximum(counts - 1, 0)
