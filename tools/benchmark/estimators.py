"""Each estimator's training time, against the default's."""

from collections.abc import Iterator

from bench import Bench
from measure import Row, duration

from lmstore.smoothing.estimators import DEFAULT, ESTIMATORS

ITERATIVE = ("linear", "jelinek-mercer")


def run(bench: Bench) -> Iterator[Row]:
    # Two rounds, so that one slow moment of the disk decides nothing.
    rounds = [
        {name: bench.train_model("estimator", "--smoothing", name).seconds for name in ESTIMATORS}
        for _ in range(2)
    ]
    best = {name: min(times[name] for times in rounds) for name in ESTIMATORS}
    for name in list(ESTIMATORS)[1:]:
        ratio, limit = best[name] / best[DEFAULT], 3 if name in ITERATIVE else 1.5
        times = duration(best[name]), duration(best[DEFAULT])
        yield Row(
            f"`{name}`, against `{DEFAULT}`",
            *times,
            f"{ratio:.2f} of it",
            f"{limit}",
            ratio <= limit,
        )
