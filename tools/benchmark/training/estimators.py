"""Each estimator's training time, against the default's."""

from collections.abc import Iterator
from functools import partial

from bench import Bench
from measure import Row, race_commands

from lmstore.smoothing.estimators import DEFAULT, ESTIMATORS

ITERATIVE = ("linear", "jelinek-mercer")


def run(bench: Bench) -> Iterator[Row]:
    jobs = (partial(bench.train_model, "estimator", "--smoothing", name) for name in ESTIMATORS)
    costs = dict(zip(ESTIMATORS, race_commands(*jobs), strict=True))
    default = costs.pop(DEFAULT).seconds
    for name, spent in costs.items():
        ratio, limit = spent.seconds / default, 3 if name in ITERATIVE else 1.5
        # The default's own time stands in the serving section.
        yield Row(f"`{name}`", "", "", f"{ratio:.2f} of it", f"{limit}", ratio <= limit)
