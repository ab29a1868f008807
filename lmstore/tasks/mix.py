"""Interpolate open models at query time."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from lmstore.combined._mixture import MOST_PARTS, Mixture
from lmstore.combined.agreement import checked_weights, shared_rules
from lmstore.combined.model import CombinedModel, CombinedSource
from lmstore.combined.personal.model import PersonalModel
from lmstore.errors import OptionError, QueryError
from lmstore.messages import Option
from lmstore.predict._engine import Engine
from lmstore.predict._model import Model
from lmstore.tasks.io.model_files import ModelSource
from lmstore.tasks.open import as_model
from lmstore.tokens.rules import TextRules

if TYPE_CHECKING:
    from lmstore.text.sources import Text


class MixedModel(CombinedModel):
    """What `lmstore.mix` returns. `weights` are those of its models, and sum to 1."""

    def __init__(self, models: list[Model], weights: list[float], rules: TextRules) -> None:
        self.weights = tuple(weight / sum(weights) for weight in weights)
        name = " + ".join(model.path for model in models)
        # The first part lends the mix its ids, and is the only one that need not list its words.
        places = sorted(range(len(models)), key=lambda place: _lists_its_words(models[place]))
        engines = [models[place]._engine for place in places]
        for place in places[1:]:
            if not _lists_its_words(models[place]):
                raise QueryError(
                    f"{models[places[0]].path} and {models[place].path} were both built without "
                    "their words, and a mix can have only one such; give "
                    + Option("vocab")
                    + " with all of them"
                )
        mixture = Mixture([each.mapped for each in engines], [self.weights[at] for at in places])
        fingerprints = [engine.source.fingerprint for engine in engines]
        source = CombinedSource.of(name, rules, "mix", fingerprints)
        reopen = mix, (models, list(weights))
        super().__init__(Engine(mixture.mapped(source), source), name, reopen)


def _lists_its_words(model: Model) -> bool:
    return model.vocab.has_words and not model._lexicon.has_stand_ins


def mix(
    models: Iterable[ModelSource],
    weights: Sequence[float] | None = None,
    *,
    dev: "Text | None" = None,
    field: str | int | None = None,
    encoding: str | None = None,
) -> MixedModel:
    """Return a Model whose probabilities are the weighted sum of those of `models`.

    `models` are open Models or paths, of any kind, and nothing is rewritten. A model gives nothing
    to a word that it lacks. `weights` are scaled to sum to 1. They are equal by default, or are
    fitted on the text `dev`, whose `field` and `encoding` are as in `train`.
    """
    models = [models] if isinstance(models, str | os.PathLike) else list(models)
    if not 1 <= len(models) <= MOST_PARTS:
        raise OptionError(f"give from 1 to {MOST_PARTS} models to mix, not {len(models)}")
    if weights is not None and dev is not None:
        raise OptionError(
            "give " + Option("weights") + ", or " + Option("dev") + " to fit them on, and not both"
        )
    shares = checked_weights(weights, len(models))
    opened = list(map(as_model, models))
    if any(isinstance(model, PersonalModel) for model in opened):
        raise OptionError("mix the base models first, and give that mix to `lmstore.personal`")
    rules = shared_rules([model._rules for model in opened], "mixed")
    if dev is not None:
        shares = _fitted(opened, rules, dev, field, encoding)
    return MixedModel(opened, shares, rules)


def _fitted(
    models: list[Model],
    rules: TextRules,
    dev: "Text",
    field: str | int | None,
    encoding: str | None,
) -> list[float]:
    """By EM on the words that some model knows, as in `merge`."""
    # Mixing by given weights must not import these.
    from lmstore.tasks.merge import fitted_weights
    from lmstore.text.sources import TextSource

    # With all the weight, a model scores as it does inside the mix.
    alone = (
        MixedModel(models, [float(other == place) for other in range(len(models))], rules)
        for place in range(len(models))
    )
    return fitted_weights(alone, TextSource.held_out(dev, encoding, field)).tolist()
