"""Witten-Bell: the lower order's weight is T(h) / (N(h) + T(h))."""

from lmstore.smoothing.estimator import Estimator, Events
from lmstore.workspace.column import Array


class WittenBell(Estimator):
    name = "witten-bell"

    def discounted(self, events: Events, fitted: None) -> Array:
        return events.counts / (events.total + events.in_context(events.counts > 0))
