"""Ctrl-C is heard in the middle of a long query."""

import signal

import numpy as np
import pytest
from expected import FALLBACKS
from recipes import RECIPES, documents

import lmstore


class InterruptError(Exception):
    pass


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("interrupts") / "union.lms"
    lmstore.train(documents(0), path, recipe="union", settings=RECIPES["union"])
    return lmstore.open(path)


def signals_heard(query):
    """Signals that wait for a query's end are heard as one, so several prove that it listens."""
    heard = []

    def hear(number, frame):
        heard.append(number)
        if len(heard) == 5:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise InterruptError

    before = signal.signal(signal.SIGVTALRM, hear)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05, 0.01)
    try:
        with pytest.raises(InterruptError):
            query()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    return len(heard)


@FALLBACKS
def test_long_queries_hear_signals(model):
    lines = documents(1) * 100
    line, predictor = " ".join(lines), model.predictor()
    predictor.prime(lines[0])
    states, state = [predictor.state] * 100_000, predictor.state
    for query in (
        lambda: model.score(line),
        lambda: model.score(line.split()),
        lambda: model.score_many([line]),
        lambda: predictor.prime(line),
        lambda: predictor.prime("\n".join(lines)),
        lambda: model.logprobs(states),
        lambda: model.advance_many(states, np.full(len(states), 3)),
    ):
        assert signals_heard(query) == 5
    assert predictor.state == state
