"""The estimators, one a file. See docs/estimators.md."""

from collections.abc import Mapping
from typing import Any

from lmstore.errors import check_choice
from lmstore.messages import Option
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.estimators.absolute import Absolute
from lmstore.smoothing.estimators.first_time import FirstTime
from lmstore.smoothing.estimators.jelinek_mercer import JelinekMercer
from lmstore.smoothing.estimators.katz import Katz
from lmstore.smoothing.estimators.kn import KneserNey
from lmstore.smoothing.estimators.linear import Linear
from lmstore.smoothing.estimators.modified_kn import ModifiedKneserNey
from lmstore.smoothing.estimators.singleton import Singleton
from lmstore.smoothing.estimators.turing import Turing
from lmstore.smoothing.estimators.weighted_average import WeightedAverage
from lmstore.smoothing.estimators.witten_bell import WittenBell

_ALL: list[type[Estimator]] = [
    *(ModifiedKneserNey, Absolute, Linear, KneserNey, Singleton, Katz, Turing, FirstTime),
    *(WittenBell, JelinekMercer, WeightedAverage),
]
ESTIMATORS = {kind.name: kind for kind in _ALL}
DEFAULT = ModifiedKneserNey.name


def make_estimator(name: str, settings: Mapping[str, Any] | None = None) -> Estimator:
    """Return the estimator of this name with these settings, or raise OptionError."""
    check_choice(Option("smoothing"), name, ESTIMATORS)
    return ESTIMATORS[name](settings)
