"""Train a chain, which backs off through ever coarser partitions of the history."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from lmstore.binding.source import Description
from lmstore.counting.trie import ABSENT
from lmstore.errors import OptionError
from lmstore.limits import MAX_ORDER
from lmstore.recipes import spec
from lmstore.recipes.chain.counting import count_chain
from lmstore.recipes.chain.paths import count_form_of_paths, path_entries
from lmstore.recipes.clustering.classes import (
    CLASS_COUNTS,
    check_classes,
    clustering_bytes,
    find_classes,
)
from lmstore.recipes.estimated import Estimated, smoothing
from lmstore.recipes.spec import one_of, option, require, whole
from lmstore.recipes.trainer import Trainer
from lmstore.smoothing.estimate import smooth_counts
from lmstore.smoothing.estimator import Estimator
from lmstore.smoothing.table import log10
from lmstore.workspace.column import Array

# How many words back, and whether it is that word's class.
Feature = tuple[int, bool]

# An order whose n-grams occur this often on average has no lack of text.
_DENSE = 10
_PARTITION = re.compile(r"\s*([wc](1\d|[1-9])(\s+|$))+")


@dataclass(kw_only=True)
class Chain(Estimated):
    """The keys and the training that `chain` and `word-class` components share."""

    bytes_per_token: ClassVar[int] = 120
    classes: int | str = option(350, check_classes)
    rare: int = whole(3, 0, 10**6)
    seed: int = whole(0, 0, 2**32 - 1)

    def added_features(self) -> list[list[Feature]]:
        """List the features that each partition adds, coarsest first, less the trivial one."""
        raise NotImplementedError

    def sides_clustered(self) -> str:
        return "both"

    def predicts_class(self) -> bool:
        raise NotImplementedError

    @property
    def levels(self) -> int:
        return len(self.added_features()) + 1

    @property
    def features(self) -> list[Feature]:
        return [feature for added in self.added_features() for feature in added]

    @property
    def uses_classes(self) -> bool:
        return self.predicts_class() or any(by_class for _, by_class in self.features)

    @property
    def needs_dev(self) -> bool:
        return self.classes == "auto" and self.uses_classes

    def reach(self, parts: list[float]) -> float:
        return max((distance for distance, _ in self.features), default=0)

    def check(self, parts: list[spec.Spec]) -> None:
        if self.smoothing in ("jelinek-mercer", "weighted-average"):
            raise OptionError(f"{self.name}.smoothing: {self.smoothing} is for word n-grams only")
        super().check(parts)

    def working_bytes(self, tokens: int, words: int) -> int:
        clustering = (
            clustering_bytes(self.classes, self.sides_clustered(), words) * self.uses_classes
        )
        return super().working_bytes(tokens, words) + clustering

    def train(self, trainer: Trainer) -> Description:
        if not self.uses_classes:
            return self._build(trainer, None)
        source = self.classes
        if source == "auto":
            source = trainer.fit((self.name, "classes"), lambda: self._best_count(trainer))
        return self._build(trainer, source)

    def _best_count(self, trainer: Trainer) -> int:
        best, best_likelihood = CLASS_COUNTS[0], -np.inf
        for count in CLASS_COUNTS:
            likelihood = log10(
                trainer.trace(self._build(trainer, count), trainer.dev).probabilities
            ).sum()
            if likelihood <= best_likelihood:
                break
            best, best_likelihood = count, likelihood
        return best

    def _build(self, trainer: Trainer, source: int | str | None) -> Description:
        text, described = trainer.text, dict[str, Any](kind="chain", features=self.features)
        classes = np.arange(text.size, dtype=np.uint32)
        if source is not None:
            classes, names = find_classes(
                trainer, source, self.sides_clustered(), self.rare, self.seed
            )
            described |= {
                "classes": trainer.parts.numbers(f"{self.name}/classes", classes),
                "class_names": names,
            }
            trainer.note(self, classes=int(classes.max()) - 1)
        class_count = int(classes.max()) + 1
        targets, size = text.words, text.size
        if self.predicts_class():
            targets, size = classes[targets], class_count
            shares = text.shares_within(classes)
            described["shares"] = trainer.parts.values(f"{self.name}/shares", shares)

        def values(distance: int, by_class: bool) -> Array:
            words = text.before(distance)
            return (
                np.append(classes, np.uint32(ABSENT)).take(words, mode="clip")
                if by_class
                else words
            )

        partitions = [[values(*feature) for feature in added] for added in self.added_features()]
        counts = count_chain(trainer.parts.space, targets, size, partitions)
        del partitions

        def on_fallback(estimator: Estimator, what: str, orders: set[int]) -> None:
            # Few classes leave no rare events to fit discounts on, however large the text is.
            if self.uses_classes:
                orders = {n for n in orders if len(targets) < _DENSE * len(counts.counts[n])}
            if orders:
                trainer.warn_of_fallback(estimator, what, orders)

        table, parameters = smooth_counts(
            counts,
            self.estimator(),
            self.min_counts(),
            on_fallback=on_fallback,
            with_count_form=trainer.parts.layout.is_tiny,
        )
        trainer.note(self, parameters=parameters)
        symbols = size + max((class_count if c else text.size for _, c in self.features), default=0)
        entries = path_entries(counts, table, self.min_counts())
        paths = trainer.parts.grown(symbols, len(self.features) + 1, entries)
        if table.count_form:
            paths.count_form = count_form_of_paths(paths, counts, table.count_form)
        return described | {"table": trainer.parts.table(self.name, paths)}


def _check_partitions(key: str, value: Any) -> None:
    is_list = isinstance(value, list) and all(
        isinstance(p, str) and _PARTITION.fullmatch(p) for p in value
    )
    require(
        key, value, is_list, 'a list of partitions such as "w1 w2" or "w1 c2", the finest first'
    )


@dataclass(kw_only=True)
class Spec(Chain):
    """The keys of a `chain` component."""

    partitions: list[str] = option(["w1 w2", "w1"], _check_partitions)
    predict: str = one_of("word", "class")
    smoothing: str = smoothing("first-time")

    def predicts_class(self) -> bool:
        return self.predict == "class"

    def added_features(self) -> list[list[Feature]]:
        """A partition is joined with all the coarser ones, so it adds what they do not tell."""
        known, chain = set[Feature](), []
        for partition in reversed(self.partitions):
            chain.append(list[Feature]())
            for name in partition.split():
                feature = int(name[1:]), name[0] == "c"
                if feature not in known:
                    chain[-1].append(feature)
                    known |= {feature, (feature[0], True)}
        return chain

    def check(self, parts: list[spec.Spec]) -> None:
        if not all(self.added_features()) or len(self.features) >= MAX_ORDER:
            raise OptionError(
                f"{self.name}.partitions: each must tell more than those after it, "
                f"with under {MAX_ORDER} features in all"
            )
        super().check(parts)
