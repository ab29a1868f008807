"""Train a recipe's components, each once, and give them the text and tools that they share."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from lmstore.binding.source import Description
from lmstore.counting.counts import CountTable, count_ngrams
from lmstore.recipes._tracer import Tracer
from lmstore.recipes.parts import Parts
from lmstore.recipes.sample import Sample
from lmstore.smoothing.estimate import warn_of_fallback
from lmstore.smoothing.estimator import Estimator
from lmstore.text._words import Words
from lmstore.text.corpus import Corpus
from lmstore.tokens.rules import TextRules
from lmstore.workspace.column import Array

T = TypeVar("T")
# The line number, the word and the class of each entry in a file of word classes.
ClassEntries = list[tuple[int, bytes, bytes]]


class Trace(NamedTuple):
    """What a component said at each event of a text."""

    probabilities: Array
    silent: Array
    cues: Array


class Trainable(Protocol):
    """A component as a recipe describes it."""

    name: str

    def train(self, trainer: "Trainer") -> Description: ...


@dataclass
class Trainer:
    """One run of training a recipe: the text, the components built so far, and what is fitted."""

    specs: Mapping[str, Trainable]
    words: Words
    rules: TextRules
    text: Sample
    parts: Parts
    dev: Sample
    """Read it only inside `fit`: a second run, on the held-out slice too, has none."""
    fitted: dict[Hashable, Any]
    class_entries: Mapping[str, ClassEntries]
    """The content of each file of word classes that the recipe names, by its path."""
    notes: dict[str, dict[str, Any]] = field(default_factory=dict)
    _built: dict[str, Description] = field(default_factory=dict)

    def component(self, name: str) -> Description:
        """Return the description of a component, training it if that has not been done."""
        if name not in self._built:
            self._built[name] = self.specs[name].train(self) | {"name": name}
        return self._built[name]

    def fit(self, key: Hashable, fitting: Callable[[], T]) -> T:
        """Return what `fitting` gives. It is remembered under `key`, for later runs too."""
        if key not in self.fitted:
            self.fitted[key] = fitting()
        result: T = self.fitted[key]
        return result

    def note(self, spec: Trainable, **facts: Any) -> None:
        """Record facts about a component, for `lmstore info` to show."""
        self.notes.setdefault(spec.name, {}).update(facts)

    def warn_of_fallback(self, estimator: Estimator, what: str, orders: set[int]) -> None:
        """Warn once for a whole recipe, which may estimate many parts, and each several times."""
        self.fit(("warned", what), lambda: warn_of_fallback(estimator, what, orders))

    def counts(self, order: int) -> CountTable:
        ids = self.parts.space.shared_column(np.uint32)
        ids.append(self.text.ids)
        return count_ngrams(self.parts.space, Corpus(self.words, ids), order)

    def trace(self, description: Description, sample: Sample) -> Trace:
        """Run a trained component over a text, and return what it said at each event."""
        probabilities, verdicts = (
            np.zeros(len(sample.ids)),
            np.zeros((len(sample.ids), 3), np.uint8),
        )
        Tracer(self.parts, description, len(self.words)).trace(sample.ids, probabilities, verdicts)
        verdicts = verdicts[sample.is_event]
        return Trace(probabilities[sample.is_event], verdicts[:, 0] > 0, verdicts[:, 1:])
